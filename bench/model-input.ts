import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { median, sum } from '../analysis/statistics.ts';
import { findCases } from '../cli/eval/find-cases.ts';
import { triageRecording } from '../cli/triage-recording.ts';
import { configFrom } from '../config/load.ts';
import { readRecording } from '../connectors/recording/index.ts';
import { countTokens } from '../model/tokens.ts';
import type { Figure } from './figure.ts';

const INCIDENTS = '../shared/incidents';
const RUN_TOKENS = 3700;
const COMPACT_CONTEXT = 4000;

interface Request {
  input: { type: string; content?: string }[];
  tools?: { name: string }[];
  max_output_tokens: number;
}

/** What Sitrep sends to a model over the public incidents. It measures the prompts, and says nothing of any model. */
export async function run(): Promise<Figure[]> {
  if (!existsSync(INCIDENTS)) return [];
  const requests: Request[] = [];
  const server = createServer((incoming, response) => {
    void json(incoming).then((request) => {
      requests.push(request as Request);
      response.end(JSON.stringify({ status: 'completed', output: replyTo(request as Request) }));
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const baseUrl = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;

  const full: number[][] = [];
  const compact: number[] = [];
  try {
    for (const path of findCases(INCIDENTS)) {
      const recording = await readRecording(join(INCIDENTS, path));
      await triageRecording(recording, configFrom({ model: { baseUrl } }));
      full.push(requests.splice(0).map((request) => countTokens(request)));
      await triageRecording(recording, configFrom({ model: { baseUrl, compact: true } }));
      compact.push(...requests.splice(0).map((request) => countTokens(request) + request.max_output_tokens));
    }
  } finally {
    server.close();
  }

  const upTo = (calls: number, runs = full): number[] => runs.map((sizes) => sum(sizes.slice(0, calls)));
  const reading = full.filter(({ length }) => length > 1);
  const baseline = { name: 'all', value: full.length };
  return [
    {
      name: 'incidents that take one call',
      unit: 'incidents',
      value: full.length - reading.length,
      baseline,
    },
    ...[1, 2, 3].flatMap((calls) =>
      spread(`input by the end of call ${calls}`, 'tokens', upTo(calls), RUN_TOKENS),
    ),
    ...[2, 3].map((calls) => ({
      name: `input by the end of call ${calls}, where it may read on, median`,
      unit: 'tokens',
      value: median(upTo(calls, reading)),
      baseline: { name: 'allowed', value: RUN_TOKENS },
    })),
    ...spread('compact mode, with room for the reply', 'tokens', compact, COMPACT_CONTEXT),
  ];
}

/** Reads all there is of the first suspect, then of the second, and then says nothing. */
function replyTo({ input, tools = [] }: Request): object[] {
  const round = Number(input.length > 1);
  if (tools.length === 0)
    return [{ type: 'message', content: [{ type: 'output_text', text: '{"claims":[]}' }] }];

  const opening = input[0]?.content?.slice('<data>'.length, -'</data>'.length) ?? '';
  const { suspects } = JSON.parse(opening) as { suspects: string[] };
  const service = suspects[round]?.replace(/ \(.*/, '');
  const read = { services: service ? [service] : null, from: null, to: null };
  const calls = { fetch_recent_deploys: read, query_logs: read, query_metrics: { ...read, metrics: null } };
  const offered = Object.entries(calls).filter(([name]) => tools.some((tool) => tool.name === name));
  return offered.map(([name, args]) => {
    return { type: 'function_call', call_id: `${name}-${round}`, name, arguments: JSON.stringify(args) };
  });
}

function spread(name: string, unit: string, values: number[], allowed: number): Figure[] {
  const baseline = { name: 'allowed', value: allowed };
  return [
    {
      name: `${name}, median`,
      unit,
      value: median(values),
      baseline,
      target: { atMost: 1 },
    },
    { name: `${name}, most`, unit, value: Math.max(...values), baseline },
  ];
}
