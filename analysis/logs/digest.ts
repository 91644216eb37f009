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
import { StepCounter, type Tally } from './step-counter.ts';
import { Template } from './template.ts';

/** The opening words of a template, up to the first labelled value after three words or more. */
const OPENING = /^(?:\W*\w+\b){3}[^=:]*/;

/**
 * Numbers the places in the code that log. Patterns alone do not follow a request well: one statement makes
 * several when its values are few ("to=Paris", "to=Rome"), and two statements may print the same words.
 */
class Statements {
  /** For each statement, the first of its patterns. */
  readonly patterns: number[] = [];
  readonly #numbers = new Map<string, number>();

  numberOf({ service, level, template }: LogPattern, index: number, callSite: string): number {
    // A problem goes by its words alone, or a deploy that moves its line number would make it look new.
    const identity = isProblem(level) ? [template] : [callSite, OPENING.exec(template)?.[0] ?? template];
    const key = [service, level, ...identity].join('\n');
    const number = this.#numbers.get(key) ?? this.patterns.push(index) - 1;
    this.#numbers.set(key, number);
    return number;
  }
}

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

/** The lines of one shape, level, status and call site from one service. */
interface Source {
  service: string;
  level: LogLevel | null;
  shape: number;
  serverError: number | undefined;
  callSite: string;
  template: Template;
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
    const { text, level, serverError, callSite } = record;
    const key = `${shape} ${level} ${serverError} ${callSite} ${service}`;
    const known = sources.get(key);
    if (shape !== NO_SHAPE) known?.template.add(text);
    if (known) return known;
    const full = sources.size >= MAX_SOURCES * (isProblem(level) ? 2 : 1);
    if (full && shape !== NO_SHAPE)
      return sourceOf(line, { ...record, serverError: undefined, callSite: '' }, NO_SHAPE);
    const sample = detach(storable(pickSample(message)));
    const source = {
      service: detach(service),
      level,
      shape,
      serverError,
      callSite: detach(callSite),
      template: new Template(text),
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
      const mined = new Map(miner.patterns().flatMap(({ shapes }, at) => shapes.map((id) => [id, at])));
      const patternOf = ({ shape }: Source): number | undefined =>
        miner.isOther(shape) ? undefined : mined.get(shape);
      const groups = splitBy(
        [...sources.values()],
        (source) => `${patternOf(source)} ${source.level} ${source.serverError} ${source.service}`,
      ) as [Source, ...Source[]][];

      const patterns: LogPattern[] = [];
      const statements = new Statements();
      const statementOf = new Map<Source, number>();
      let size = 0;
      for (const group of byImportance(groups)) {
        const templates = group.map(({ template }) => template) as [Template, ...Template[]];
        const template = patternOf(group[0]) === undefined ? OTHER_LINES : Template.of(templates).toString();
        const pattern = toPattern(group, template, counter);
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

/** Frames go first, so that a trace's sample still shows its exceptions. */
function pickSample(message: string): string {
  if (message.length <= MAX_SAMPLE) return message;
  return clip(message.replace(/(\n[ \t].*)(?:\n[ \t].*)+/g, '$1\n    …'), MAX_SAMPLE);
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
