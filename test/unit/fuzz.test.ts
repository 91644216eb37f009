import { join } from 'node:path';
import { findCrashes } from '../../bench/fuzz/search.ts';
import { targetsIn } from '../../bench/fuzz/targets.ts';
import { RecordReader } from '../../connectors/files/log-records.ts';
import { readTable } from '../../connectors/recording/table.ts';
import { InputError } from '../../domain/errors.ts';
import { folderWith } from '../support/folder-with.ts';

const targets = targetsIn(folderWith());
const read = async (name, text) => targets.find((target) => target.name === name).read(Buffer.from(text));
const nested = (depth) => `${'['.repeat(depth)}${']'.repeat(depth)}`;

test.each(targets)('$name reads its seeds, and does not crash on their mutations', async (target) => {
  for (const seed of target.seeds) await target.read(Buffer.from(seed));
  expect((await findCrashes(target, 1, 60)).map(({ problem }) => problem)).toEqual([]);
});

test('the search reports a parser that crashes, also behind an InputError', async () => {
  const careless = { ...targets[0], read: (input) => JSON.parse(input).alerts };
  expect(await findCrashes(careless, 1, 60)).not.toEqual([]);
  const hiding = () => Promise.reject(new InputError('Maximum call stack size exceeded'));
  expect(await findCrashes({ ...careless, read: hiding }, 1, 1)).toHaveLength(1);
});

describe('what the search has found', () => {
  const DEEP = nested(20_000);

  test.each([
    [
      'logs.jsonl',
      `{"time":1773480413,"service":"a","message":{"a":${DEEP}}}`,
      'line 1: nested more than 200 deep',
    ],
    ['deploys.json', DEEP, 'deploys.json: nested more than 200 deep'],
    ['deploys.json', `[${'{},'.repeat(10_000)}{}]`, /^(?:.*: \[0\]\..*\n?)+$/],
    ['sitrep.yaml', `topology: ${DEEP}`, ':1: nested more than 32 deep'],
    ['sitrep.yaml', `topology: ${nested(40)}`, ':1: nested more than 32 deep'],
    ['sitrep.yaml', `server:\n  port: ${'['.repeat(1_000_000)}`, ':2: nested more than 32 deep'],
    ['sitrep.yaml', 'retention: 1d\n---\nretention: 2d', ':2: a second YAML document'],
    ['sitrep.yaml', 'sources: &a [*a]', ':1: *a is inside the value that it stands for'],
    ['sitrep.yaml', `a: &a 1\nb: [${'*a,'.repeat(101)}]`, ':2: more than 100 aliases'],
    ['sitrep.yaml', 'retention: {{ days }}', ':1: a key cannot be a list or a map'],
    ['sitrep.yaml', 'retention: 1d\nretention: 2d', ':2: this key is there twice'],
    ['sitrep.yaml', Array.from({ length: 50 }, (_, at) => `key${at}: 1`).join('\n'), /\nand 30 more$/],
  ])('%s, case %#, is refused with its cause', async (name, text, message) => {
    const reading = read(name, text);
    await expect(reading).rejects.toThrow(InputError);
    await expect(reading).rejects.toThrow(message);
  });

  test('a log line that is nested too deeply is read as text', async () => {
    const record = `{"timeUnixNano":"1773480413000000000","body":{"a":${DEEP}}}`;
    const batch = `{"resourceLogs":[{"scopeLogs":[{"logRecords":[${record}]}]}]}`;
    const digest = await read('log-lines', `2026-03-14T09:26:53Z started\n${batch}\nstopped`);
    expect(digest.patterns.map(({ sample }) => sample.slice(0, 15))).toContain('{"resourceLogs"');
  });

  test.each([
    [`{"id":${DEEP},"messages":[]}`, 'nested more than 200 deep'],
    ['[{"id":1,"messages":[]},{"id":2,"messages":[]}]', 'a JSON array of trajectories'],
    ['[', 'a JSON array of trajectories'],
  ])('trajectory %# gives an error in its place', async (text, problem) => {
    for (const line of await read('trajectories', text)) expect(JSON.parse(line).error).toContain(problem);
  });

  test('an overlong duration is refused by its length alone', async () => {
    const [, duration] = await read('times', '1'.repeat(1000));
    expect(duration.error.issues.map(({ code }) => code)).toEqual(['too_big']);
  });

  test('a quoted row is read to its end, with no search for another line ending', async () => {
    const path = join(folderWith({ 'a.csv': 'time,note,cpu\n"1",a\rb,2\n' }), 'a.csv');
    const rows = [];
    for await (const { cells } of readTable(path, (header) => header[0] === 'time')) rows.push(cells);
    expect(rows[1]).toEqual(['1', 'a\rb', '2']);
  });

  test('a record is cut at its limit, its stack trace included', () => {
    const lengths = [];
    const reader = new RecordReader({ modified: 0 }, 'cart', ({ message }) => lengths.push(message.length));
    reader.add(`2026-03-14T09:26:53Z ERROR ${'x'.repeat(60_000)}`);
    reader.add(`\tat a.B.c(${'y'.repeat(60_000)}.java:1)`);
    reader.end();
    expect(lengths).toEqual([65_536]);
  });

  test('a role may be padded', async () => {
    const saidBy = (role) => read('trajectories', JSON.stringify([{ role, content: 'I want a human' }]));
    expect(await saidBy(' user ')).toEqual(await saidBy('user'));
  });

  test('settings may be pasted with a fence and no-break spaces', async () => {
    const config = await read('sitrep.yaml', '```yaml\ntopology:\n\u00a0\u00a0cart:\u00a0[db]\n```\n');
    expect(config.topology).toEqual({ cart: ['db'] });
  });
});
