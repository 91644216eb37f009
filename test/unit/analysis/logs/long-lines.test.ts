import { PatternMiner } from '../../../../analysis/logs/miner.ts';

test.each([
  [
    1,
    [
      '"GET / HTTP/1.1" sent 1 byte',
      '"GET /a/b?all HTTP/1.1" sent 2 byte',
      '"GET /a?b=c&d=e HTTP/1.1" sent 3 byte',
    ],
  ],
  [1, ['fetched https://edge/ for job', 'fetched http://db.example.com/a?all for job']],
  [1, ['call from 10.0.0.1 () ended', 'call from 10.0.0.2 (a.example.com) ended']],
  [1, ['session opened for user ana', 'session opened for user bo']],
  [
    1,
    [
      'search for "lamp" found nothing',
      'search for "red shoes" found nothing',
      'search for "a warm coat" found nothing',
    ],
  ],
  [2, ['the user login is done', 'the user logout is done']],
  [3, ['call failed with "no route"', 'call failed with "bad key id"', 'call failed with "conflict"']],
])('there are %i patterns in %j', (count, lines) => {
  const miner = new PatternMiner();
  for (const line of lines) miner.add(line);
  expect(miner.patterns()).toHaveLength(count);
});
