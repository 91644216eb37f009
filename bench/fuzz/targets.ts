import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createLogDigester } from '../../analysis/logs/digest.ts';
import { LineGrouper } from '../../analysis/logs/line-grouper.ts';
import { configFrom, loadConfig } from '../../config/load.ts';
import { parseBody } from '../../connectors/alerts/body.ts';
import { readDelivery, senderNames } from '../../connectors/alerts/registry.ts';
import { decode } from '../../connectors/files/encoding.ts';
import { RecordReader } from '../../connectors/files/log-records.ts';
import { readTruth } from '../../connectors/recording/read.ts';
import { loadSource } from '../../connectors/recording/source.ts';
import { Duration, HOUR } from '../../domain/time.ts';
import { Timestamp } from '../../domain/timestamp.ts';
import { analyzeLine } from '../../signals/lines.ts';
import { BODIES, LOGS, RECORDING, SECRETS, SETTINGS, TIMES, TRAJECTORIES } from './seeds.ts';

const EXAMPLES = 'test/fixtures/alerts';
const NOW = Date.parse('2026-03-14T09:30:00Z');

export interface Target {
  name: string;
  /** Inputs that it reads without complaint. */
  seeds: string[];
  /** Where its regular expressions are written, from the project's root. */
  sources: string[];
  /** May throw an InputError, and nothing else. */
  read(input: Buffer): unknown;
}

/** Every parser of ours that meets a sender's body or a person's file. Files are written below `scratch`. */
export function targetsIn(scratch: string): Target[] {
  const { alerts, redactor } = configFrom({});
  const save = (name: string, input: Buffer): string => {
    const folder = join(scratch, name);
    mkdirSync(folder, { recursive: true });
    writeFileSync(join(folder, name), input);
    return folder;
  };
  return [
    ...senderNames.map((sender): Target => ({
      name: sender,
      seeds: sampleBodies(sender),
      sources: ['connectors/alerts', 'domain/redact.ts', 'domain/redact-rules.ts', 'domain/text.ts'],
      read: (input) => JSON.stringify(readDelivery(sender, parseBody(input), alerts, redactor)),
    })),
    ...[...RECORDING].map(([name, seeds]): Target => ({
      name,
      seeds,
      sources: ['connectors/recording', 'connectors/files'],
      async read(input) {
        const folder = save(name, input);
        return [await loadSource('recording', folder), await readTruth(folder)];
      },
    })),
    {
      name: 'log-lines',
      seeds: LOGS,
      sources: ['connectors/files', 'analysis/logs', 'domain/stack-trace.ts'],
      read: digestLog,
    },
    { name: 'patterns', seeds: LOGS, sources: ['analysis/logs', 'domain/stack-trace.ts'], read: groupLog },
    {
      name: 'trajectories',
      seeds: TRAJECTORIES,
      sources: ['signals'],
      read: (input) =>
        [true, false].map((compat) => JSON.stringify(analyzeLine(decode(input), 1, { compat }))),
    },
    {
      name: 'redactor',
      seeds: SECRETS,
      sources: ['domain/redact.ts', 'domain/redact-rules.ts'],
      read: (input) => redactor(decode(input)),
    },
    {
      name: 'times',
      seeds: [...TIMES, '1h30m'],
      sources: ['domain/timestamp.ts', 'domain/time.ts'],
      read: (input) => [Timestamp, Duration].map((schema) => schema.safeParse(decode(input))),
    },
    {
      name: 'sitrep.yaml',
      seeds: [SETTINGS],
      sources: ['config', 'connectors/http/settings.ts', 'domain/time.ts'],
      read: (input) => loadConfig(join(save('sitrep.yaml', input), 'sitrep.yaml'), {}),
    },
  ];
}

function sampleBodies(sender: string): string[] {
  const written = BODIES.get(sender);
  if (written) return [written];
  const names = readdirSync(EXAMPLES).filter((name) => name.startsWith(`${sender}--`));
  return names.sort().map((name) => readFileSync(join(EXAMPLES, name), 'utf8'));
}

function digestLog(input: Buffer): unknown {
  const digester = createLogDigester({ alertTime: NOW, range: { from: NOW - HOUR, to: NOW } });
  const reader = new RecordReader({ modified: NOW }, 'cart', (line) => digester.add(line));
  for (const line of decode(input).split('\n')) reader.add(line);
  reader.end();
  return digester.finish();
}

function groupLog(input: Buffer): unknown {
  const block = Buffer.concat([input, Buffer.from('\n')]);
  const grouper = new LineGrouper({ assign: true });
  grouper.add(block, (start, end) => decode(block.subarray(start, end)));
  return grouper.finish();
}
