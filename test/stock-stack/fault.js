const { readFileSync } = require('node:fs');
const { setTimeout: sleep } = require('node:timers/promises');

const leaked = [];

/** Express middleware that has the bug named in the file `fault`, in the working folder. */
module.exports = async (_request, _response, next) => {
  const fault = readFileSync('fault', 'utf8');
  if (fault === 'slow') await sleep(600);
  if (fault === 'leak') leaked.push(Buffer.alloc(1_500_000, 1));
  if (fault === 'burn') for (const end = Date.now() + 190; Date.now() < end;);
  if (fault === 'crash') process.exit(1);
  next(fault === 'throw' && Math.random() < 0.6 ? new TypeError('price is undefined') : undefined);
};
