import { isProblem } from '../../analysis/logs/level.ts';
import { readLine } from '../../analysis/logs/reading/line.ts';
import { type LogRecord, readRecord } from '../../analysis/logs/record.ts';
import type { Redact } from '../../domain/redact.ts';
import type { LogLine } from '../../domain/telemetry.ts';
import { clip } from '../../domain/text.ts';
import { toIso } from '../../domain/time.ts';
import type { CheckResult } from './check.ts';

const MAX_LINES = 2000;
const MAX_QUOTED = 100;

/** Shows how a source's lines are read, by one of them: a problem, if there is one. */
export class FormatSample {
  #example: { line: LogLine; record: LogRecord } | undefined;
  #lines = 0;
  #levelled = 0;

  add(line: LogLine): void {
    if (this.#lines === MAX_LINES) return;
    const record = readRecord(line);
    this.#lines++;
    if (record.level !== null) this.#levelled++;
    if (!this.#example || (isProblem(record.level) && !isProblem(this.#example.record.level)))
      this.#example = { line, record };
  }

  findings(subject: string, redact: Redact): CheckResult[] {
    if (!this.#example) return [];
    const { line } = this.#example;
    const message = redact(line.message);
    const { level, text } = readRecord({ ...line, message });
    const format = readLine(message.split('\n', 1)[0] ?? '').format ?? 'text';
    const read = [format, toIso(line.time), line.service, level ?? 'no level', `"${clip(text, MAX_QUOTED)}"`];
    const share = Math.round((100 * this.#levelled) / this.#lines);
    return [
      { subject, status: 'ok', detail: `${share}% of lines have a level; one reads as ${read.join(', ')}` },
    ];
  }
}
