import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import { MIB } from '../../connectors/files/text.ts';
import { Capture } from '../../connectors/recording/write.ts';
import type { Deploy, LogLine } from '../../domain/telemetry.ts';
import { MINUTE, SECOND, toIso } from '../../domain/time.ts';
import { waitFor } from '../service/measure.ts';
import { type Content, filled, json, nested, times, whole, write } from './content.ts';
import { type Dev, served, type ServedLimit } from './served.ts';

const Steps = z.object({ steps: z.array(z.object({ name: z.string(), summary: z.string() })) });
/** As many as the connector sends at once. */
const QUERIES = ['a', 'b', 'c', 'd'];

const MATRIX = '{"status":"success","data":{"resultType":"matrix","result":[';

/** A little before the alert. */
const recently = (offset = 0): string => toIso(Date.now() - 10 * MINUTE + offset);
const lineOf = (time: string, bytes: number): string =>
  `${`${time} INFO served `.padEnd(bytes - 1, 'the cart of a customer ')}\n`;

/** Triages a new service, which has the only log file. */
function withLog(dev: Dev, amount: number, content: Content): Promise<string> {
  rmSync(join(dev.folder, 'logs'), { recursive: true, force: true });
  write(join(dev.folder, 'logs', `cart${amount}.log`), content);
  return dev.triage(`cart${amount}`);
}

const captureOf = (dev: Dev, incident: string): Promise<Capture & { logs?: LogLine[]; deploys?: Deploy[] }> =>
  dev.read(Capture, `${incident}/recording`);

/** Whether a line was read as JSON. Its own time comes last: read as text, it takes that of the line above. */
async function readAs(dev: Dev, amount: number, lineWith: (end: string) => Content): Promise<string> {
  const plain = lineOf(recently(), 80);
  const line = lineWith(`,"time":"${recently(SECOND)}"}`);
  const { logs = [] } = await captureOf(dev, await withLog(dev, amount, [plain, ...line, '\n', plain]));
  return `${logs.length} lines, ${logs[0]?.time === logs[1]?.time ? 'text' : 'JSON'}`;
}
const jsonThenText = { within: /^3 lines, JSON$/, past: /^3 lines, text$/ };

/** The summary of an incident's step, once there is one. */
async function summariseRead(dev: Dev, incident: string, awaited: string): Promise<string> {
  let said = '';
  await waitFor(async () => {
    const { steps } = await dev.read(Steps, `${incident}/steps`);
    said = steps.find(({ name }) => name === awaited)?.summary ?? '';
    return said !== '';
  }, 250);
  return said;
}

const prometheus = (url: string): object => {
  const metrics = Object.fromEntries(
    QUERIES.map((name) => [name, { query: `${name}{$scope}`, kind: 'latency' }]),
  );
  return { sources: [{ type: 'prometheus', url, presets: false, timeout: '2m', metrics }] };
};
const model = (baseUrl: string): object => ({ model: { baseUrl, budget: { rounds: 1 } } });

/** Series of 240 points. Only the first is of the service asked about. */
function matrix(service: string, bytes: number): Content {
  const now = Math.floor(Date.now() / SECOND);
  const values = json(Array.from({ length: 240 }, (_, at) => [now - (240 - at) * 15, `0.${at % 7}25`]));
  const row = (name: string): string => `{"metric":${json({ service: name })},"values":${values}}`;
  const head = MATRIX + row(service);
  return filled(bytes, head, (at) => `,${row(`other${at}`)}`, ']}}');
}

async function answered(dev: Dev, amount: number, content: Content, step: string): Promise<string> {
  const body = whole(content);
  dev.answer = () => body;
  // With nothing read, no model would be asked.
  return summariseRead(dev, await withLog(dev, amount, [`${recently()} ERROR failed\n`]), step);
}

function deployment(name: string): object {
  const spec = { containers: [{ name, image: 'shop:1', args: Array(100).fill('--a-flag=with-its-value') }] };
  return {
    metadata: { name, namespace: 'shop', uid: name, creationTimestamp: recently() },
    spec: { replicas: 1, selector: {}, template: { metadata: {}, spec } },
  };
}

const SMALL_IN_READS: ServedLimit[] = [
  {
    what: 'bytes a line',
    limit: MIB,
    // A line is cut a few bytes past the limit, so that its ending does not count.
    step: 9,
    attempt: (dev, bytes) =>
      readAs(dev, bytes, (end) => filled(bytes, '{"message":"', () => 'served ', `"${end}`)),
    ...jsonThenText,
  },
  {
    what: 'depth of a line',
    limit: 200,
    attempt: (dev, depth) =>
      readAs(dev, depth, (end) => [`{"message":"served","x":${nested(depth - 1)}${end}`]),
    ...jsonThenText,
  },
  {
    what: 'characters of a record',
    limit: 65_536,
    async attempt(dev, length) {
      const trace = `${recently()} ERROR failed\n`.padEnd(length - 1, '\tat shop.Cart.save(Cart.java:42)\n');
      const { logs: [{ message = '' } = {}] = [] } = await captureOf(
        dev,
        await withLog(dev, length, [`${trace}!\n`]),
      );
      return `${message.length} ${message.at(-1)}`;
    },
    within: /^65536 !$/,
    past: /^65536 …$/,
  },
  {
    what: 'posted deploys',
    limit: 500,
    async attempt(dev, amount) {
      // An environment of its own, since the limit is for all services in a read.
      const [service, environment] = ['deployed', `env${amount}`];
      const posted = [...times(amount, String)].map((at) => ({
        service,
        environment,
        version: `v${at}`,
        time: recently(Number(at) * SECOND),
      }));
      await dev.send('/webhooks/deploys', json(posted));
      const { deploys = [] } = await captureOf(dev, await dev.triage(service, { environment }));
      const read = new Set(deploys.map(({ version }) => version));
      return `${read.size}, ${read.has('v0') ? 'with' : 'without'} the oldest`;
    },
    within: /^500, with the/,
    past: /^500, without the/,
  },
];

export const READ_TRIALS = [
  served('logs, small limits', SMALL_IN_READS),
  served('logs, bytes in a read', [
    {
      limit: 128 * MIB,
      async attempt(dev, bytes) {
        const line = lineOf(recently(), 200);
        const incident = await withLog(
          dev,
          bytes,
          filled(bytes, '', () => line, '\n'),
        );
        return dev.send(`${incident}/brief.txt`);
      },
      within: /in 671,088 log lines/,
      past: /1 part in 2 was read/,
    },
  ]),
  served('logs, lines in a capture', [
    {
      limit: 200_000,
      // The longest lines of which so many are read.
      async attempt(dev, lines) {
        const line = lineOf(recently(), 670);
        const { logs = [] } = await captureOf(
          dev,
          await withLog(
            dev,
            lines,
            times(lines, () => line),
          ),
        );
        return `${logs.length} of weight ${logs[0]?.weight ?? 1}`;
      },
      within: /^200000 of weight 1$/,
      past: /^100001 of weight 2$/,
    },
  ]),
  served(
    'source, bytes',
    [
      {
        limit: 32 * MIB,
        attempt: (dev, bytes) => answered(dev, bytes, matrix(`cart${bytes}`, bytes), 'query_metrics'),
        within: /4 series/,
        past: /more than 32 MiB/,
      },
    ],
    prometheus,
  ),
  served(
    'source, values',
    [
      {
        limit: 6_400_000,
        // Each row is wrong, which costs the most to check.
        attempt: (dev, values) =>
          answered(
            dev,
            values,
            [`${MATRIX}${'{},'.repeat(3_199_990)}{}]}`, ...times(values - 6_399_986, () => ',"x":0'), '}'],
            'query_metrics',
          ),
        within: /unexpected shape/,
        past: /more than 6,400,000 values/,
      },
    ],
    prometheus,
  ),
  served(
    'source, Kubernetes objects',
    [
      {
        limit: 5000,
        async attempt(dev, amount) {
          dev.answer = ({ pathname, searchParams }) => {
            const from = Number(searchParams.get('continue'));
            const to = Math.min(
              pathname.endsWith('/deployments') ? amount : 0,
              from + Number(searchParams.get('limit')),
            );
            const items = Array.from({ length: to - from }, (_, at) => deployment(`cart${from + at + 1}`));
            return json({ metadata: { continue: to > 0 && to < amount ? String(to) : undefined }, items });
          };
          return json((await captureOf(dev, await dev.triage(`cart${amount}`))).reads.deploys);
        },
        within: /"failed":false,"gaps":\[\]/,
        past: /only the first 5000 deployments/,
      },
    ],
    (url) => ({ sources: [{ type: 'kubernetes', url, namespaces: ['shop'], events: false }] }),
  ),
  served(
    'model, bytes',
    [
      {
        limit: 8 * MIB,
        attempt(dev, bytes) {
          const head =
            '{"usage":{"input_tokens":1,"output_tokens":1},"output":[{"type":"message","content":[{"type":"output_text","text":"';
          return answered(
            dev,
            bytes,
            filled(bytes, head, () => 'The cart is down. ', '"}]}]}'),
            'model_call',
          );
        },
        within: /not JSON/,
        past: /over 8 MiB/,
      },
    ],
    model,
  ),
  served(
    'model, tiny values',
    [
      {
        limit: 8 * MIB,
        attempt: (dev, bytes) =>
          answered(
            dev,
            bytes,
            filled(bytes, '{"usage":{"input_tokens":1,"output_tokens":1},"output":[', () => '{},', '{}]}'),
            'model_call',
          ),
        within: /no answer/,
        past: /over 8 MiB/,
      },
    ],
    model,
  ),
];
