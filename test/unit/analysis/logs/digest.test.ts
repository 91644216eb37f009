import fc from 'fast-check';
import { summariseLogs } from '../../../../analysis/logs/digest.ts';
import { sum } from '../../../../analysis/statistics.ts';
import { LogsDigest } from '../../../../domain/logs-digest.ts';
import { digestOf, ONSET, repeat, requests } from './logs.ts';

test('counts by service, level and pattern, with sampled lines at their weight', () => {
  const digest = digestOf(
    repeat('web', 'INFO served in 12 ms', [0, 10], 50),
    repeat('web', 'ERROR served in 9000 ms', [0, 2]),
    repeat('cart', 'INFO served in 7 ms', [0, 3]),
  );
  expect(summariseLogs(digest)).toBe('15 lines in 3 patterns');
  expect(
    digest.patterns.map((p) => [p.service, p.level, p.template, sum(p.counts), p.weight]).sort(),
  ).toEqual([
    ['cart', 'info', 'served in 7 ms', 3, 1],
    ['web', 'error', 'served in 9000 ms', 2, 1],
    ['web', 'info', 'served in 12 ms', 500, 50],
  ]);
});

test('the steps follow the lines seen, and a line outside the range does not stretch them', () => {
  const stray = [0, NaN].map((time) => ({ time, service: 'web', message: 'tick' }));
  expect(digestOf(repeat('web', 'tick', [-60, 60]), stray)).toMatchObject({
    lineCount: 120,
    start: ONSET - 60_000,
    stepMs: 2500,
  });
  expect(digestOf(repeat('web', 'tick', [-3600, 600, 10])).stepMs).toBe(40_000);
});

test('no lines make a valid digest', () => {
  expect(LogsDigest.parse(digestOf())).toMatchObject({ lineCount: 0, patterns: [], paths: [] });
});

test('the order of the lines changes neither counts nor paths', () => {
  const lines = requests([-900, 300, 60], ['web: begin', 'cart: load', 'web: end']);
  const view = ({ patterns, statements, paths }: LogsDigest) => ({
    counts: Object.fromEntries(patterns.map(({ template, counts }) => [template, counts])),
    paths: paths.map((path) => [path.statements.map((at) => patterns[statements[at]].template), path.steps]),
  });
  const expected = view(digestOf(lines));
  expect(expected.paths).toEqual([[['begin', 'load', 'end'], expect.any(Array)]]);
  fc.assert(
    fc.property(fc.shuffledSubarray(lines, { minLength: lines.length }), (shuffled) => {
      expect(view(digestOf(shuffled))).toEqual(expected);
    }),
    { numRuns: 20 },
  );
});

test('text that Postgres refuses is replaced', () => {
  const json = JSON.stringify(digestOf(repeat('w\u0000b', 'ERROR bad \u0000 byte \ud800', [0, 1])));
  expect(json).not.toMatch(/\\u0000|\\ud800/);
});

test('a flood of patterns and requests stays small, and keeps a rare error and whole requests', () => {
  const letters = (at: number) => at.toString(26).replace(/\d/g, (digit) => 'qrstuvwxyz'[+digit]);
  const noise = repeat('noisy', '', [-300, 300, 0.2]).map((line, at) => ({
    ...line,
    message: `x${letters(at)} y${letters(at)}`,
  }));
  const traffic = requests([-300, 300, 0.016], ['web: begin', 'cart: load', 'web: end']);
  const digest = digestOf(noise, traffic, repeat('noisy', 'ERROR disk full', [0, 1]));
  expect(JSON.stringify(digest).length).toBeLessThan(450_000);
  expect(digest.patternCount).toBeGreaterThan(digest.patterns.length);
  expect(digest.patterns.map(({ template }) => template)).toContain('disk full');
  expect(digest.paths.map(({ statements }) => statements.length)).toEqual([3]);
  expect(digest.paths[0].steps.length).toBeLessThan(traffic.length / 3 / 1.5);
});
