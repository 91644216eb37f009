import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { findCases } from '../cli/eval/find-cases.ts';
import { triageRecording } from '../cli/triage-recording.ts';
import { configFrom } from '../config/load.ts';
import { readRecording } from '../connectors/recording/index.ts';
import { countTokens } from '../model/tokens.ts';
import type { Figure } from './figure.ts';

const INCIDENTS = '../shared/incidents';
const RUN_TOKENS = 12_000;
const COMPACT_CONTEXT = 4000;

interface Request {
  input: { type: string; content?: string }[];
  tools?: object[];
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

  const upTo = (calls: number): number[] =>
    full.map((sizes) => sizes.slice(0, calls).reduce((sum, size) => sum + size, 0));
  return [
    ...spread(
      'calls, planning whenever allowed',
      'calls',
      full.map(({ length }) => length),
      3,
    ),
    ...[1, 2, 3].flatMap((calls) =>
      spread(`input by the end of call ${calls}`, 'tokens', upTo(calls), RUN_TOKENS),
    ),
    ...spread('compact mode, with room for the reply', 'tokens', compact, COMPACT_CONTEXT),
  ];
}

/** Reads all there is of the first suspect, then of the second, and then says nothing. */
function replyTo({ input, tools }: Request): object[] {
  if (!tools) {
    return [{ type: 'message', content: [{ type: 'output_text', text: '{"claims":[],"suspects":[]}' }] }];
  }
  const round = Number(input.length > 1);
  const opening = input[0]?.content?.slice('<data>'.length, -'</data>'.length) ?? '';
  const { suspects, services } = JSON.parse(opening) as {
    suspects: { service: string }[];
    services: string[];
  };
  const service = [...new Set([...suspects.map((suspect) => suspect.service), ...services])][round];
  const read = { services: [service], from: null, to: null };
  const calls = { fetch_recent_deploys: read, query_logs: read, query_metrics: { ...read, metrics: null } };
  return Object.entries(calls).map(([name, args]) => {
    return { type: 'function_call', call_id: `${name}-${round}`, name, arguments: JSON.stringify(args) };
  });
}

function spread(name: string, unit: string, values: number[], allowed: number): Figure[] {
  const sorted = values.toSorted((a, b) => a - b);
  const baseline = { name: 'allowed', value: allowed };
  return [
    {
      name: `${name}, median`,
      unit,
      value: sorted[sorted.length >> 1] ?? 0,
      baseline,
      target: { atMost: 1 },
    },
    { name: `${name}, most`, unit, value: sorted.at(-1) ?? 0, baseline },
  ];
}
