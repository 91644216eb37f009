import { clip } from '../../domain/text.ts';
import { SECOND } from '../../domain/time.ts';
import type { TraceLogLine, TracesDigest } from '../../domain/traces-digest.ts';
import type { LogJoin } from '../evidence-kind.ts';
import { isProblem } from '../logs/level.ts';
import { readRecord } from '../logs/record.ts';

const MAX_LINES = 15;
const MAX_LINES_HELD = 1000;
const MAX_MESSAGE = 300;
/** For the clocks of other hosts, and for stores that stamp a line when it arrives. */
const MARGIN = 2 * SECOND;

/** Finds the lines that were logged under the id of the leading finding's typical trace. */
export function joinLogs(
  digest: TracesDigest,
  redact: (text: string) => string,
): LogJoin<TracesDigest> | undefined {
  const [lead, ...rest] = digest.findings;
  if (!lead?.typical) return undefined;
  const { traceId, start, duration, spans } = lead.typical;
  // Old tracers log only the lower half of an id.
  const tail = traceId.slice(-16);
  const lines: (TraceLogLine & { weight: number })[] = [];
  return {
    services: [...new Set([lead.entity.name, ...spans.map(({ service }) => service)])],
    range: { from: Math.floor(start - MARGIN), to: Math.ceil(start + duration + MARGIN) },
    add(line) {
      if (lines.length >= MAX_LINES_HELD || !(line.traceId ?? line.message).toLowerCase().includes(tail))
        return;
      const { text, level } = readRecord({ ...line, message: redact(line.message) });
      const weight = 2 * Number(isProblem(level)) + Number(line.service === lead.entity.name);
      lines.push({ time: line.time, service: line.service, level, message: clip(text, MAX_MESSAGE), weight });
    },
    finish() {
      const logs = lines
        .toSorted((a, b) => b.weight - a.weight || a.time - b.time)
        .slice(0, MAX_LINES)
        .sort((a, b) => a.time - b.time)
        .map(({ weight, ...line }) => line);
      return { ...digest, findings: [{ ...lead, logs }, ...rest] };
    },
  };
}
