import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { gunzipSync } from 'node:zlib';
import { z } from 'zod';
import { type LogChange, logChanges, logOnset } from '../analysis/logs/changes.ts';
import { createLogDigester } from '../analysis/logs/digest.ts';
import type { LogLine } from '../domain/telemetry.ts';
import type { Figure } from './figure.ts';

// This runs as dist/bench/log-changes.js.
const INCIDENTS = fileURLToPath(new URL('../../../shared/incidents', import.meta.url));
const BANDS = [
  [0.7, 1],
  [0.35, 0.7],
  [0, 0.35],
] as const;

const Time = z.string().transform((text) => Date.parse(text));
const Line = z.object({ time: Time, service: z.string(), message: z.string() });
const Truth = z.object({ service: z.string(), fault: z.string(), startedAt: Time });
const Alerts = z.object({ alerts: z.tuple([z.object({ startsAt: Time })]) });

interface Outcome {
  fault: string;
  right: boolean;
  strength: number;
  /** With the logs cut off at the fault's labelled start. */
  strengthBefore: number;
}

/** How often the strongest log change, on its own, is in the service at fault. */
export async function run(): Promise<Figure[]> {
  if (!existsSync(INCIDENTS)) {
    console.error('Skipped: this needs the labelled incidents in ../shared/incidents.');
    return [];
  }
  const outcomes = readdirSync(INCIDENTS, { recursive: true, encoding: 'utf8' })
    .filter((path) => path.endsWith('logs.jsonl.gz'))
    .map((path) => scoreCase(join(INCIDENTS, dirname(path))));
  const figure = (name: string, cases: Outcome[], counts: (outcome: Outcome) => boolean): Figure => ({
    name,
    unit: 'cases',
    value: cases.filter(counts).length,
    baseline: { name: 'out of', value: cases.length },
  });
  const isRight = ({ right }: Outcome): boolean => right;
  return [
    figure(
      'right on errors and wrong results',
      outcomes.filter(({ fault }) => ['error', 'wrong-result'].includes(fault)),
      isRight,
    ),
    ...BANDS.flatMap(([from, to]) => {
      const within = (strength: number): boolean => strength >= from && strength < to;
      return [
        figure(
          `right at strength ${from} to ${to}`,
          outcomes.filter(({ strength }) => within(strength)),
          isRight,
        ),
        figure(`strength ${from} to ${to} before the fault`, outcomes, ({ strengthBefore }) =>
          within(strengthBefore),
        ),
      ];
    }),
  ];
}

function scoreCase(folder: string): Outcome {
  const read = (name: string): Buffer => readFileSync(join(folder, name));
  const { service, fault, startedAt } = Truth.parse(JSON.parse(read('truth.json').toString()));
  const [{ startsAt }] = Alerts.parse(JSON.parse(read('alert.json').toString())).alerts;
  const rows = gunzipSync(read('logs.jsonl.gz')).toString().trim().split('\n');
  const lines = rows.map((row) => Line.parse(JSON.parse(row)));
  const change = strongestChange(lines, startsAt, Infinity);
  return {
    fault,
    right: change?.service === service,
    strength: change?.strength ?? 0,
    strengthBefore: strongestChange(lines, startedAt, startedAt)?.strength ?? 0,
  };
}

function strongestChange(lines: LogLine[], alertTime: number, to: number): LogChange | undefined {
  const digester = createLogDigester({ alertTime, range: { from: 0, to } });
  for (const line of lines) digester.add(line);
  const digest = digester.finish();
  return logChanges(digest, logOnset(digest, alertTime) ?? alertTime)[0];
}
