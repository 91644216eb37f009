import type { AlertContext } from '../../domain/context.ts';
import { splitBy } from '../../domain/group-by.ts';
import type { LogLevel, LogPattern, LogsDigest } from '../../domain/logs-digest.ts';
import type { LogLine } from '../../domain/telemetry.ts';
import { clip, count, oneLine, storable } from '../../domain/text.ts';
import { sum } from '../statistics.ts';
import { isProblem } from './level.ts';
import { detach, OTHER_LINES, PatternMiner } from './miner.ts';
import { type LogRecord, readRecord } from './record.ts';
import { RequestSampler } from './request-sampler.ts';
import { Statements } from './statements.ts';
import { StepCounter, type Tally } from './step-counter.ts';

const MAX_TEMPLATE = 200;
const MAX_SAMPLE = 400;
/** Past this, ordinary lines of a new shape are counted together; problems have as much room again. */
const MAX_SOURCES = 10_000;
const NO_SHAPE = -1;
/** Characters of JSON for all patterns together. */
const PATTERN_BUDGET = 300_000;

export interface LogDigester {
  /** Lines may come in any order. Those outside the context's range are left out. */
  add(line: LogLine): void;
  finish(): LogsDigest;
}

/** The lines of one shape, level and call site from one service. */
interface Source {
  service: string;
  level: LogLevel | null;
  shape: number;
  callSite: string;
  sample: string;
  lines: number;
  tally: Tally;
}

export function createLogDigester({
  alertTime,
  range,
}: Pick<AlertContext, 'alertTime' | 'range'>): LogDigester {
  const miner = new PatternMiner();
  const counter = new StepCounter(alertTime);
  const requests = new RequestSampler<Source>();
  const sources = new Map<string, Source>();

  function sourceOf(line: LogLine, record: LogRecord, shape: number): Source {
    const { service, message } = line;
    const { level, callSite } = record;
    const key = `${shape} ${level} ${callSite} ${service}`;
    const known = sources.get(key);
    if (known) return known;
    const full = sources.size >= MAX_SOURCES * (isProblem(level) ? 2 : 1);
    if (full && shape !== NO_SHAPE) return sourceOf(line, { ...record, callSite: '' }, NO_SHAPE);
    const sample = detach(storable(clip(message, MAX_SAMPLE)));
    const source = {
      service: detach(service),
      level,
      shape,
      callSite: detach(callSite),
      sample,
      lines: 0,
      tally: counter.newTally(),
    };
    sources.set(detach(key), source);
    return source;
  }

  return {
    add(line) {
      if (!(line.time >= range.from && line.time <= range.to)) return;
      const record = readRecord(line);
      const source = sourceOf(line, record, miner.add(record.text));
      source.lines++;
      counter.add(source.tally, line.time, line.weight ?? 1);
      if (record.traceId) requests.add(record.traceId, line.time, source);
    },

    finish() {
      const mined = new Map(miner.patterns().flatMap((pattern) => pattern.shapes.map((id) => [id, pattern])));
      const templateOf = ({ shape }: Source): string => mined.get(shape)?.template ?? OTHER_LINES;
      const groups = splitBy(
        [...sources.values()],
        (source) => `${source.level} ${source.service}\n${templateOf(source)}`,
      ) as [Source, ...Source[]][];

      const patterns: LogPattern[] = [];
      const statements = new Statements();
      const statementOf = new Map<Source, number>();
      let size = 0;
      for (const group of byImportance(groups)) {
        const pattern = toPattern(group, templateOf(group[0]), counter);
        size += JSON.stringify(pattern).length;
        if (size > PATTERN_BUDGET) break;
        for (const source of group.filter(({ shape }) => shape !== NO_SHAPE)) {
          statementOf.set(source, statements.numberOf(pattern, patterns.length, source.callSite));
        }
        patterns.push(pattern);
      }
      return {
        lineCount: linesIn([...sources.values()]),
        patternCount: groups.length,
        start: counter.start,
        stepMs: counter.stepMs,
        patterns,
        statements: statements.patterns,
        paths: requests.paths(
          counter.steps - 1,
          (time) => counter.stepOf(time),
          (source) => statementOf.get(source),
        ),
      };
    },
  };
}

/** "5,462 lines in 212 patterns". */
export function summariseLogs(digest: LogsDigest): string {
  return `${count(digest.lineCount, 'line')} in ${count(digest.patternCount, 'pattern')}`;
}

function linesIn(sources: Source[]): number {
  return sum(sources.map(({ lines }) => lines));
}

/** Services take turns, largest pattern first, and problems get three turns to an ordinary pattern's one. */
function byImportance<Group extends [Source, ...Source[]]>(groups: Group[]): Group[] {
  const largestFirst = groups.toSorted((a, b) => linesIn(b) - linesIn(a));
  return splitBy(largestFirst, ([{ level, service }]) => `${isProblem(level)} ${service}`)
    .flatMap((queue) => queue.map((group, at) => ({ group, turn: isProblem(group[0].level) ? at / 3 : at })))
    .sort((a, b) => a.turn - b.turn)
    .map(({ group }) => group);
}

function toPattern(group: [Source, ...Source[]], template: string, counter: StepCounter): LogPattern {
  const [{ service, level, sample }] = group;
  const counts = counter.total(group.map(({ tally }) => tally));
  return {
    service: storable(service),
    template: storable(clip(oneLine(template), MAX_TEMPLATE)),
    level,
    sample,
    counts,
    weight: Math.max(1, Math.round((100 * sum(counts)) / linesIn(group)) / 100),
  };
}
