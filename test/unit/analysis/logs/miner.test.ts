import fc from 'fast-check';
import { PatternMiner } from '../../../../analysis/logs/miner.ts';
import { Template } from '../../../../analysis/logs/template.ts';

function mine(messages: string[]) {
  const miner = new PatternMiner();
  const shapes = messages.map((message) => miner.add(message));
  const patterns = miner.patterns().map((pattern) => {
    const own = new Set(pattern.shapes);
    const [first, ...rest] = messages.filter((_, at) => own.has(shapes[at]));
    const template = new Template(first);
    for (const message of rest) template.add(message);
    return { ...pattern, template: template.toString() };
  });
  const byShape = new Map(patterns.flatMap(({ template, shapes }) => shapes.map((id) => [id, template])));
  return { shapes, patterns, templates: shapes.map((shape) => byShape.get(shape)) };
}
const templatesOf = (...messages: string[]) => [...new Set(mine(messages).templates)];

/** A different word without digits for each number. */
const word = (number: number) => `w${[...String(number)].map((digit) => 'ghijklmnop'[+digit]).join('')}`;

test.each([
  ['pool timeout after <*> ms', 'pool timeout after 30 ms', 'pool timeout after 4500 ms'],
  ['stored <*> in memory', 'stored 5.2 KB in memory', 'stored 18 MB in memory'],
  ['cannot reach <*>:5432', 'cannot reach db.internal:5432', 'cannot reach 10.0.0.7:5432'],
  ['opened /<*>', 'opened /var/lib/a.db', 'opened /tmp/b'],
  ['deleting <*>', 'deleting blk_11', 'deleting blk_12 blk_13 blk_14'],
  ['login at <*>', 'login at Sun Jul 10 03:55:15', 'login at Mon Aug 1 09:00:00'],
  [
    'saved Order(id=<*>, tags=[<*>]) to s3-proxy',
    'saved Order(id=a, tags=[x]) to s3-proxy',
    'saved Order(id=b, tags=[y, z]) to s3-proxy',
  ],
  [
    'GET /v2/<*>/servers<*> took <*> s',
    'GET /v2/a1b2/servers took 0.2 s',
    'GET /v2/c3d4/servers?all=True&host=cp took 1.4 s',
  ],
  ['port 5432 refused 3 times', 'port 5432 refused 3 times', 'port 5432 refused 3 times'],
  ['用户<*>登录失败', '用户123登录失败', '用户98登录失败'],
])('finds "%s"', (template, ...messages) => {
  expect(templatesOf(...messages)).toEqual([template]);
});

test('a place with many different words is a blank, and one with few is not', () => {
  const logins = ['ann', 'bob', 'cy', 'dee'].map((name) => `session opened for ${name} today`);
  expect(templatesOf(...logins)).toEqual(['session opened for <*> today']);
  expect(templatesOf(...logins.slice(0, 2))).toHaveLength(2);
});

test('events that read alike stay apart', () => {
  expect(
    templatesOf(...['started', 'paused', 'resumed', 'stopped'].map((verb) => `the machine ${verb}`)),
  ).toHaveLength(4);
});

test('a failure does not hide in a blank, nor break it up', () => {
  const results = ['red', 'green', 'blue', 'pink', 'failed'].map((result) => `paint job result=${result}`);
  expect(templatesOf(...results)).toEqual(['paint job result=<*>', 'paint job result=failed']);
});

test('a learnt blank takes no more room', () => {
  const { shapes, patterns } = mine(Array.from({ length: 12_000 }, (_, at) => `user ${word(at)} logged in`));
  expect(patterns.map(({ template }) => template)).toEqual(['user <*> logged in']);
  expect(new Set(shapes).size).toBe(1000);
});

test('lines with nothing in common fill a bounded table', () => {
  const miner = new PatternMiner();
  const shapes = Array.from({ length: 11_000 }, (_, at) => miner.add(`${word(at)} ${word(at + 1)}`));
  expect(new Set(shapes).size).toBe(10_001);
  expect(miner.isOther(shapes.at(-1))).toBe(true);
});

test('any text lands in exactly one pattern, and the same text in the same one', () => {
  fc.assert(
    fc.property(fc.array(fc.string({ unit: 'binary' }), { maxLength: 20 }), (messages) => {
      const { shapes, patterns } = mine([...messages, ...messages]);
      expect(shapes.slice(messages.length)).toEqual(shapes.slice(0, messages.length));
      expect(patterns.flatMap((pattern) => pattern.shapes).sort()).toEqual([...new Set(shapes)].sort());
    }),
  );
});

test('the groups do not depend on the order of the lines', () => {
  const words = fc.constantFrom('get', 'put', 'ann', 'bob', 'cy', 'dee', '7', '42', 'k=v', 'failed');
  const lines = fc.array(
    fc.array(words, { maxLength: 4 }).map((parts) => `the app ${parts.join(' ')}`),
    { maxLength: 40 },
  );
  const groupsOf = (messages: string[]) => {
    const { shapes, patterns } = mine(messages);
    return patterns
      .map((pattern) =>
        messages
          .filter((_, at) => pattern.shapes.includes(shapes[at]))
          .sort()
          .join(),
      )
      .sort();
  };
  fc.assert(
    fc.property(lines, (messages) => expect(groupsOf(messages.toReversed())).toEqual(groupsOf(messages))),
  );
});
