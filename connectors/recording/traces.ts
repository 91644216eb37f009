import { basename, join } from 'node:path';
import { z } from 'zod';
import { TraceSample } from '../../analysis/traces/sample.ts';
import { splitBy } from '../../domain/group-by.ts';
import { jsonExcess } from '../../domain/json-size.ts';
import type { Span } from '../../domain/span.ts';
import { clip, count, oneLine } from '../../domain/text.ts';
import { toIso } from '../../domain/time.ts';
import { isRecord } from '../../domain/validation.ts';
import { isPastLimit, readLines } from '../files/lines.ts';
import { MIB, readJson, refuseLarger, sizeInWords } from '../files/text.ts';
import { readJaeger } from '../jaeger/format.ts';
import type { SpanSink } from '../traces/fields.ts';
import { readOtlp, toOtlp } from '../traces/otlp.ts';
import { readZipkin } from '../zipkin/format.ts';
import type { Format } from './format.ts';
import { writeGzipped } from './rows.ts';
import { badLine, isRemark } from './table.ts';

const MAX_TRACES_BYTES = 2048 * MIB;
const MAX_LINE_BYTES = 32 * MIB;
/** A shorter line cannot hold enough values to do harm, and is spared the count. */
const COUNT_VALUES_FROM = MIB;
const MAX_PROBLEMS_SHOWN = 3;
/** A file that begins with this many bad lines holds something else. */
const MAX_BAD_AT_START = 1000;
const FORMATS = 'expected traces in OTLP/JSON, or as Jaeger or Zipkin saves them';

/** The file is read once, and a sample of whole traces is held for the reads. */
export const traces: Format<Span> = {
  files: ['traces.jsonl', 'traces.json'],
  async open(path, { origin }) {
    const sample = new TraceSample();
    const services = new Set<string>();
    const span = { from: Infinity, to: -Infinity };
    const gaps = await scanTraces(path, (one) => {
      sample.add(one);
      services.add(one.service);
      span.from = Math.min(span.from, Math.floor(one.start));
      span.to = Math.max(span.to, Math.ceil(one.start));
    });
    return {
      services: [...services],
      span,
      async read({ services: wanted, range: { from, to } }, take) {
        const isWanted = new Set(wanted);
        for (const spans of sample.traces.values()) {
          if (spans.some(({ service, start }) => start >= from && start <= to && isWanted.has(service))) {
            for (const one of spans) take(one);
          }
        }
        return { gaps, origin: origin(`${basename(path)}, ${toIso(from)} to ${toIso(to)}`) };
      },
    };
  },
  write(dir, spans) {
    const whole = splitBy(
      spans.toSorted((a, b) => a.start - b.start),
      ({ traceId }) => traceId,
    );
    return writeGzipped(join(dir, 'traces.jsonl'), whole, (trace) => JSON.stringify(toOtlp(trace)));
  },
};

/** Streams a file's spans to `take`, and returns what had to be left out. A file with nothing but faults is refused. */
async function scanTraces(path: string, take: (span: Span) => void): Promise<string[]> {
  await refuseLarger(path, MAX_TRACES_BYTES);
  const problems: { line: number; problem: string }[] = [];
  let [line, bytes, bad, lastBad, taken] = [0, 0, 0, 0, 0];
  let notDocument: Error | undefined;
  const sink: SpanSink = {
    take: (span) => (taken++, take(span)),
    reject(problem) {
      if (line === lastBad) return;
      lastBad = line;
      if (++bad <= MAX_PROBLEMS_SHOWN) problems.push({ line, problem: clip(oneLine(problem), 200) });
    },
  };

  reading: for await (const batch of readLines(path, { maxLineBytes: MAX_LINE_BYTES })) {
    for (const raw of batch) {
      line++;
      bytes += raw.length + 1;
      if (bytes > MAX_TRACES_BYTES)
        throw badLine(path, line, `past the limit of ${sizeInWords(MAX_TRACES_BYTES)}`);
      const text = raw.trim();
      if (text === '' || isRemark(text)) continue;
      if (taken + bad === 0 && opensDocument(text)) {
        // If it is not, it may be the stump of a line, with good ones after it.
        const json = await readJson(path, z.unknown()).catch((error: Error) => void (notDocument = error));
        if (!notDocument) {
          readDocument(json, sink);
          break reading;
        }
      }
      if (isPastLimit(raw, MAX_LINE_BYTES))
        sink.reject(`longer than the limit of ${sizeInWords(MAX_LINE_BYTES)}`);
      else readLine(text, sink);
      if (taken === 0 && bad > MAX_BAD_AT_START) break reading;
    }
  }

  const [first] = problems;
  if (first && taken === 0) throw notDocument ?? badLine(path, first.line, first.problem);
  const name = basename(path);
  return [
    ...problems.map((one) => `${name}, line ${one.line}: ${one.problem}`),
    ...(bad > problems.length ? [`${name}: ${count(bad - problems.length, 'more bad line')}`] : []),
  ];
}

/** Whether the line is the first of one indented document. */
function opensDocument(text: string): boolean {
  return text.length < 40 && /^[[{\s]*(?:"\w+": ?[[{\s]*)?[[{]$/.test(text);
}

function readLine(text: string, sink: SpanSink): void {
  const excess = text.length > COUNT_VALUES_FROM && jsonExcess(text);
  if (excess) return sink.reject(excess);
  let json: unknown;
  try {
    json = JSON.parse(text);
  } catch {
    return sink.reject('not valid JSON');
  }
  readDocument(json, sink);
}

/** Tells the format from the keys, since people save from any tool under the one name. */
function readDocument(json: unknown, sink: SpanSink): void {
  if (Array.isArray(json)) {
    const [first] = json as unknown[];
    const ofDocuments = isRecord(first) && !('traceId' in first);
    if (!ofDocuments) return readZipkin(json, sink);
    for (const one of json) readDocument(isRecord(one) ? one : null, sink);
    return;
  }
  if (!isRecord(json)) return sink.reject(FORMATS);
  const envelope = [json.result, json.trace].find(isRecord) ?? json;
  const batches = envelope.resourceSpans ?? envelope.batches;
  if (Array.isArray(batches)) readOtlp(batches, sink);
  else if (Array.isArray(json.data)) readJaeger(json.data, sink);
  else if (Array.isArray(json.spans)) readJaeger([json], sink);
  else if ('traceId' in json) readZipkin([json], sink);
  // The Collector's file exporter may write every signal to one file.
  else if (!('resourceLogs' in json || 'resourceMetrics' in json)) sink.reject(FORMATS);
}
