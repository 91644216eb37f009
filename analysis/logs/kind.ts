import { z } from 'zod';
import { LogsDigest } from '../../domain/logs-digest.ts';
import type { LogLine } from '../../domain/telemetry.ts';
import type { EvidenceKind } from '../evidence-kind.ts';
import { createLogDigester, summariseLogs } from './digest.ts';
import { observeLogs } from './observe.ts';

export const logsKind: EvidenceKind<LogLine, LogsDigest> = {
  name: 'logs',
  expected: true,
  tool: {
    name: 'query_logs',
    description: 'Log patterns of the given services in a time range, with their counts over time.',
    label: 'Find changed log patterns',
  },
  method: 'readLogs',
  item: z.object({
    time: z.number(),
    service: z.string(),
    message: z.string(),
    level: z.string().optional(),
    traceId: z.string().optional(),
    weight: z.number().optional(),
  }),
  rename: (line, rename) => ({ ...line, service: rename(line.service) }),
  reweigh: (line, factor) => ({ ...line, weight: (line.weight ?? 1) * factor }),
  digest: LogsDigest,
  digester(context, redact) {
    const digester = createLogDigester(context);
    return {
      // Before mining, which would cut a secret into pieces that no longer look like one.
      add: (line) => digester.add({ ...line, message: redact(line.message) }),
      finish: (origin) => ({ ...digester.finish(), origin }),
    };
  },
  summarise: (digest) => ({ found: digest.lineCount > 0, summary: summariseLogs(digest) }),
  observe: observeLogs,
};
