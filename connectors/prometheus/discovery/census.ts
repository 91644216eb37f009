import { z } from 'zod';
import { HOUR, MINUTE, SECOND, type TimeRange } from '../../../domain/time.ts';
import type { HttpClient } from '../../http/client.ts';
import { HttpError } from '../../http/failure.ts';
import {
  type Dialect,
  type Grid,
  inDialect,
  type Row,
  getData,
  gridOver,
  queryRange,
  sourceErrorOrThrow,
} from '../api.ts';
import {
  type Labels,
  type Matcher,
  quote,
  renderLabel,
  renderMatchers,
  renderSelector,
  withBareLabels,
  withinLimit,
} from '../promql.ts';
import { anySpelling, stem, usualSpellings, withoutDots } from './spelling.ts';

/** A longer range is looked into here and there, and not read whole. */
const READ_WHOLE = 3 * HOUR;
const LOOKS = 12;
const LOOK = 10 * MINUTE;
/** Asked for one by one, more metrics than this would take too many queries. */
const MAX_EXACT_NAMES = 400;
const NAME_COPY = 'sitrep_metric';

/** One series of each histogram is enough to know it by, and other metrics have no `le`. */
export const ONE_BUCKET: Matcher = ['le', '=~', '|\\+Inf'];

/** That a metric exists under these labels. */
export interface Sighting {
  /** As the server spells it. */
  metric: string;
  stem: string;
  /** By their names without dots. */
  labels: Labels;
  /** The names of its labels that have dots on the server. */
  dotted: string[];
  value: number;
}

export interface Question {
  metrics: readonly string[];
  /** A regex for more metrics, which no profile names. */
  shape?: string;
  except?: string;
  /** Gives one sighting for each metric and each combination of these. */
  by: readonly string[];
  /** Whether that sighting is the largest series with all its labels, which shows what labels a metric has. */
  example: boolean;
  matchers?: readonly Matcher[];
}

/** How the server spells a label of the series that was sighted. */
export function spelt(label: string, { dotted }: Sighting): string {
  const plain = withoutDots(label);
  return dotted.find((name) => withoutDots(name) === plain) ?? (dotted.length > 0 ? label : plain);
}

export function labelOn({ labels }: Sighting, label: string): string | undefined {
  return labels.get(withoutDots(label));
}

/** Asks which series exist, in a few queries however many there are. */
export class Census {
  readonly gaps: string[] = [];
  readonly #http: HttpClient;
  readonly #dialect: Dialect;
  readonly #scope: readonly Matcher[];
  readonly #range: TimeRange;
  readonly #signal: AbortSignal;
  #names: Promise<string[] | undefined> | undefined;

  constructor(
    http: HttpClient,
    dialect: Dialect,
    request: { scope: readonly Matcher[]; range: TimeRange; signal: AbortSignal },
  ) {
    this.#http = http;
    this.#dialect = dialect;
    this.#scope = request.scope;
    this.#range = request.range;
    this.#signal = request.signal;
  }

  async ask(question: Question): Promise<Sighting[]> {
    const { dots, exactNames } = this.#dialect;
    const pattern = [anySpelling(question.metrics), question.shape].filter(Boolean).join('|');
    if (pattern === '') return [];
    const sightings = await (exactNames
      ? this.#byNames(question, pattern)
      : this.#byPattern(question, pattern));
    if (dots || !sightings.some(({ metric, dotted }) => metric.includes('.') || dotted.length > 0))
      return sightings;
    // Only now is it safe to group by labels with dots, which other servers take for a syntax error.
    this.#dialect.dots = true;
    return this.ask(question);
  }

  async #byPattern(question: Question, pattern: string): Promise<Sighting[]> {
    const names: Matcher[] = [['__name__', '=~', pattern]];
    if (question.except) names.push(['__name__', '!~', question.except]);
    const selector = `{${renderMatchers([...names, ...this.#matchers(question)])}}`;
    try {
      return await this.#run(this.#grouped(question, '__name__', this.#lately(selector)));
    } catch (error) {
      if (!(error instanceof HttpError) || error.status !== 400) throw error;
      const sightings = await this.#byNames(question, pattern);
      this.#dialect.exactNames = true;
      return sightings;
    }
  }

  async #byNames(question: Question, pattern: string): Promise<Sighting[]> {
    const wanted = new RegExp(`^(?!(?:${question.except ?? ''})$)(?:${pattern})$`);
    const listed = await (this.#names ??= this.#listNames());
    const names = listed?.filter((name) => wanted.test(name)) ?? [
      ...new Set(question.metrics.flatMap(usualSpellings)),
    ];
    if (names.length > MAX_EXACT_NAMES) {
      this.gaps.push(
        `${this.#http.system} takes no regex for names, so only ${MAX_EXACT_NAMES} of ${names.length} metrics were looked at`,
      );
    }
    // `or` drops a series that differs from an earlier one only in its name, so the name is copied to a label.
    const named = (name: string): string =>
      `label_replace(${this.#lately(renderSelector(name, this.#matchers(question)))}, "${NAME_COPY}", ${quote(name)}, "", "")`;
    const render = (some: string[]): string =>
      this.#grouped(question, NAME_COPY, some.map(named).join(' or '));
    const sightings: Sighting[][] = [];
    for (const some of withinLimit(names.slice(0, MAX_EXACT_NAMES), render))
      sightings.push(await this.#run(render(some)));
    return sightings.flat();
  }

  async #listNames(): Promise<string[] | undefined> {
    const query = { start: this.#range.from / SECOND, end: this.#range.to / SECOND };
    try {
      const request = { path: ['label', '__name__', 'values'], query, signal: this.#signal };
      return (await getData(this.#http, request, z.array(z.string()).nullish())) ?? [];
    } catch (error) {
      this.gaps.push(`only the usual names of metrics were looked for: ${sourceErrorOrThrow(error).message}`);
      return undefined;
    }
  }

  #matchers({ matchers = [] }: Question): Matcher[] {
    return [ONE_BUCKET, ...this.#scope, ...matchers];
  }

  /** Unlike a plain selector, this also finds a series that has gone stale, as those of a broken target have. */
  #lately(selector: string): string {
    const { from, to } = this.#range;
    const window = to - from > READ_WHOLE ? LOOK : Math.max(to - from, 5 * MINUTE);
    return `last_over_time(${selector}[${Math.ceil(window / SECOND)}s])`;
  }

  #grouped({ by, example }: Question, name: string, vector: string): string {
    const labels = new Set([name, ...by.map(withoutDots), ...(this.#dialect.dots ? by : [])]);
    const list = [...labels].map(renderLabel).join(', ');
    return example ? `topk by (${list}) (1, ${vector})` : `max by (${list}) (${vector})`;
  }

  async #run(query: string): Promise<Sighting[]> {
    const send = (text: string): ReturnType<typeof queryRange> =>
      queryRange(this.#http, this.#dialect, text, gridFor(this.#range), this.#signal);
    const [first, bare] = [inDialect(query, this.#dialect), withBareLabels(query)];
    const { rows, gaps } = await send(first).catch(async (error: unknown) => {
      if (first === bare || !(error instanceof HttpError) || error.status !== 422) throw error;
      const answer = await send(bare).catch(() => Promise.reject(error));
      this.#dialect.bareDots = true;
      return answer;
    });
    this.gaps.push(...gaps);
    return rows.map(toSighting);
  }
}

function gridFor({ from, to }: TimeRange): Grid {
  if (to - from <= READ_WHOLE) return { from: to, to, stepMs: SECOND };
  return gridOver({ from, to }, Math.ceil((to - from) / LOOKS / SECOND) * SECOND);
}

function toSighting({ labels, samples }: Row): Sighting {
  const metric = labels.get(NAME_COPY) ?? labels.get('__name__') ?? '';
  const names = [...labels.keys()].filter((name) => name !== NAME_COPY && name !== '__name__');
  return {
    metric,
    stem: stem(metric),
    labels: new Map(names.map((name) => [withoutDots(name), labels.get(name) ?? ''])),
    dotted: names.filter((name) => name.includes('.')),
    value: samples.at(-1)?.[1] ?? NaN,
  };
}
