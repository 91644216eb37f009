import { MIB } from '../../connectors/files/text.ts';
import { type CommandLimit, commandTrial } from './command.ts';
import { type Content, filled, json, listOf, times, withDepth, withValues, word } from './content.ts';

const START = 1_773_480_000;
const ALERT = {
  status: 'firing',
  startsAt: START + 600,
  labels: { alertname: 'Down', service: 'cart' },
};
const DEPLOY = { service: 'cart', version: 'v2', time: START };
const LOG_HEAD = `{"time":${START},"service":"cart","message":"`;
const CHAT = { role: 'user', content: 'Why is the cart down again? '.repeat(40) };

function* table(columns: number, rows: number, cell = (at: number): string => `${at % 7}.5`): Content {
  yield ['time', ...times(columns, (at) => `${at % 200 ? `s${at % 200}` : 'cart'}/m${at}`)].join() + '\n';
  yield* times(rows, (row) => `${START + 900 - row},${[...times(columns, (at) => cell(row + at))].join()}\n`);
}

const trajectory = { file: 'runs.jsonl', command: (path: string) => ['signals', path], exit: 0 };
const settings = {
  file: 'sitrep.yaml',
  command: (path: string, folder: string) => ['triage', folder, '--config', path],
};
const runbooks = { file: 'first.md', command: (_: string, folder: string) => ['runbooks', folder] };
const log = { file: 'cart.log', command: (path: string) => ['patterns', path], exit: 0 };
const runbook = (bytes: number): Content =>
  filled(bytes, '# Cart\n', (at) => `## Step ${word(at)}\nRestart the cart, and watch its errors.\n`, '\n');
const others = (amount: number, bytes: number): [string, Content][] =>
  Array.from({ length: amount }, (_, at) => [`${at}.md`, runbook(bytes)]);
/** Lines that share no word, so that each is a wording of its own. */
const wordings = (amount: number): Content =>
  times(amount, (at) => `${[...times(40, (place) => word(at * 40 + place))].join(' ')}\n`);
const [TOO_LARGE, TOO_LONG, PAST] = ['larger than the limit', 'longer than the limit', 'past the limit'];
const [TOO_MANY, TOO_DEEP] = ['more than 1,500,000 values', 'nested more than'];

const LIMITS: CommandLimit[] = [
  {
    name: 'recording, JSON bytes',
    file: 'deploys.json',
    limit: 32 * MIB,
    content: (bytes) =>
      filled(
        bytes,
        '[',
        (at) => `${json({ ...DEPLOY, time: START - at, commit: 'a'.repeat(64) })},`,
        `${json(DEPLOY)}]`,
      ),
    refusal: TOO_LARGE,
  },
  {
    name: 'recording, JSON values',
    file: 'topology.json',
    limit: 1_500_000,
    content: withValues('edges'),
    refusal: TOO_MANY,
  },
  {
    name: 'recording, JSON depth',
    file: 'topology.json',
    limit: 200,
    content: withDepth('edges'),
    refusal: TOO_DEEP,
  },
  {
    name: 'recording, metrics columns',
    file: 'metrics.csv',
    limit: 50_000,
    content: (columns) => table(columns - 1, 20),
    refusal: PAST,
  },
  {
    name: 'recording, metrics rows',
    file: 'metrics.csv',
    limit: 250_000,
    content: (rows) => table(1, rows),
    refusal: PAST,
  },
  {
    name: 'recording, metrics cells',
    file: 'metrics.csv',
    limit: 10_000_000,
    content: (cells) => table(10_000, Math.ceil(cells / 10_000)),
    refusal: PAST,
  },
  {
    name: 'recording, metrics bytes',
    file: 'metrics.csv',
    limit: 512 * MIB,
    content: (bytes) =>
      filled(bytes, 'time,cart/cpu,note\n', (at) => `${START + at},0.5,${'x'.repeat(8000)}\n`, '\n'),
    refusal: TOO_LARGE,
  },
  {
    name: 'recording, metrics bytes a row',
    file: 'metrics.csv',
    limit: 16 * MIB,
    content: (bytes) => ['time,cart/cpu\n', `${START},"0.5"`.padEnd(bytes, ',')],
    refusal: TOO_LONG,
  },
  {
    name: 'recording, logs bytes',
    file: 'logs.jsonl',
    limit: 2048 * MIB,
    content: (bytes) => filled(bytes, '', () => `${LOG_HEAD}served","body":"${'x'.repeat(16_000)}"}\n`, '\n'),
    refusal: TOO_LARGE,
  },
  {
    name: 'recording, logs bytes a line',
    file: 'logs.jsonl',
    limit: 16 * MIB,
    content: (bytes) => filled(bytes, LOG_HEAD, () => 'pool timeout '.repeat(100), '"}'),
    refusal: TOO_LONG,
  },
  {
    ...trajectory,
    name: 'trajectory, bytes',
    limit: 64 * MIB,
    content: (bytes) => filled(bytes, '[', () => `${json(CHAT)},`, `${json(CHAT)}]`),
    refusal: TOO_LONG,
  },
  {
    ...trajectory,
    name: 'trajectory, values',
    limit: 1_500_000,
    content: (values) => [listOf(Math.ceil(values / 3), json({ from: 'human', value: 'Why?' }))],
    refusal: TOO_MANY,
  },
  { ...trajectory, name: 'trajectory, depth', limit: 200, content: withDepth('messages'), refusal: TOO_DEEP },
  {
    ...settings,
    name: 'settings, bytes',
    limit: MIB,
    content: (bytes) => filled(bytes, 'topology:\n', (at) => `  s${at}: [s${at + 1}]\n`, '\n'),
    refusal: TOO_LARGE,
  },
  {
    ...settings,
    name: 'settings, aliases',
    limit: 100,
    content: (aliases) => [
      'topology:\n',
      ...times(aliases, (at) => `  a${at}: &a${at} [db]\n  b${at}: *a${at}\n`),
    ],
    refusal: 'more than 100 aliases',
  },
  {
    ...settings,
    name: 'settings, bytes of a named file',
    limit: MIB,
    content: () => ['topology: { cart: ["${file:name}"] }'],
    beside: (bytes) => [['name', ['db'.padEnd(bytes)]]],
    refusal: TOO_LARGE,
  },
  {
    ...settings,
    name: 'settings, depth',
    limit: 32,
    content: (depth) => [`topology: ${'['.repeat(depth - 1)}db${']'.repeat(depth - 1)}`],
    // No setting is that deep, so at the limit the file is parsed and its value is refused.
    within: /^exit 2.*topology: expected/s,
    refusal: TOO_DEEP,
  },
  {
    ...log,
    name: 'patterns, characters',
    limit: 1000,
    content: (length) => [`${'saved'.padEnd(length - 6)}failed\n`],
    within: /^exit 0.*failed/s,
    refusal: 'faile\n',
  },
  {
    ...log,
    name: 'patterns, words',
    limit: 48,
    content: (words) => times(words, (at) => `${word(at)} `),
    refusal: `${word(47)} …`,
  },
  {
    ...log,
    name: 'patterns, exact wordings',
    limit: 8000,
    content: wordings,
    refusal: `${word(8000 * 40 + 3)} …`,
  },
  { ...log, name: 'patterns, all wordings', limit: 10_000, content: wordings, refusal: '(other lines)' },
  {
    ...runbooks,
    name: 'runbooks, files',
    limit: 2000,
    content: () => runbook(8000),
    beside: (files) => others(files - 1, 8000),
    refusal: 'limit of 2,000 runbooks',
  },
  {
    ...runbooks,
    name: 'runbooks, bytes',
    limit: 16 * MIB,
    content: (bytes) => runbook(bytes - 31 * (MIB / 2)),
    beside: () => others(31, MIB / 2),
    refusal: 'limit of 16 MiB of runbooks',
  },
  { ...runbooks, name: 'runbooks, bytes a file', limit: MIB, content: runbook, refusal: TOO_LARGE },
  {
    ...runbooks,
    name: 'runbooks, folders deep',
    limit: 8,
    file: 'notes.txt',
    content: () => [],
    beside: (depth) => [[`${'in/'.repeat(depth)}deep.md`, runbook(100)]],
    refusal: 'no Markdown files',
    exit: 0,
  },
];

/** Each folder is a recording too, with this alert. */
export const COMMAND_TRIALS = LIMITS.map((limit) => commandTrial(limit, json({ alerts: [ALERT] })));
