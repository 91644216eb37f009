import pLimit from 'p-limit';
import { groupBy } from '../../domain/group-by.ts';
import type { LogLine } from '../../domain/telemetry.ts';
import { clip, oneLine } from '../../domain/text.ts';
import type { Read, ReadRequest } from '../source.ts';
import { Pager } from './pager.ts';
import { type Draw, planDraws } from './plan.ts';
import type { Budget } from './settings.ts';
import { KINDS, type LogStore } from './store.ts';
import { Steps, type Stratum, linesIn, stratify } from './strata.ts';
import { type Catch, weigh } from './weigh.ts';

/** During an incident everybody is searching the logs. */
const REQUESTS_AT_ONCE = 4;
/** The share of the lines for a last try at strata that the sample missed. */
const SECOND_TRY_SHARE = 0.05;

export interface Sample extends Read {
  lines: LogLine[];
  /** By the server's count. */
  total: number;
}

/**
 * Counts, then reads within the budget. A sample that covers every service and all of the range is a whole answer
 * with wider error bars, which the weights carry. Only what it leaves out altogether is a gap.
 */
export async function sampleLogs(store: LogStore, request: ReadRequest, budget: Budget): Promise<Sample> {
  const steps = new Steps(request.range);
  const counted = await store.count(request, steps.stepMs);
  const wanted = new Set(request.services);
  const strata = stratify(
    counted.counts.filter(({ service }) => wanted.has(service)),
    steps,
  );

  const pager = new Pager(store, budget.maxRequests);
  const inTurn = pLimit(REQUESTS_AT_ONCE);
  const catches = new Map(strata.map((stratum): [Stratum, Catch[]] => [stratum, []]));
  let hasStrays = false;
  const run = async ({ kind, strata: drawn, slice, limit }: Draw): Promise<void> => {
    const services = drawn.map(({ service }) => service).sort();
    const selection = { ...request, services, kind, range: steps.rangeOf(slice) };
    const { lines, whole } = await inTurn(() => pager.newest(selection, limit));
    const byService = groupBy(lines, ({ service }) => service);
    hasStrays ||= [...byService.keys()].some((service) => !wanted.has(service));
    for (const stratum of drawn) {
      catches.get(stratum)?.push({ slice, lines: byService.get(stratum.service) ?? [], whole });
    }
  };
  const withoutLines = (isWhole: boolean): Stratum[] =>
    [...catches]
      .filter(([, all]) => all.every(({ lines }) => lines.length === 0))
      .filter(([, all]) => all.every(({ whole }) => whole) === isWhole)
      .map(([stratum]) => stratum);
  const missed = (): Stratum[] => withoutLines(false);

  await Promise.all(planDraws(strata, steps.length, budget, store.pageSize).map(run));
  const limit = Math.min(store.pageSize, Math.ceil(budget.maxLines * SECOND_TRY_SHARE));
  const slice = { first: 0, end: steps.length };
  await Promise.all(
    KINDS.map((kind) => ({ kind, strata: missed().filter((stratum) => stratum.kind === kind), slice, limit }))
      .filter((draw) => draw.strata.length > 0)
      .map(run),
  );

  const lines = strata.flatMap((stratum) => weigh(stratum, catches.get(stratum) ?? [], steps));
  if (pager.failure && lines.length === 0) throw pager.failure;
  const gaps = [...counted.gaps, ...pager.gaps];
  if (missed().length > 0)
    gaps.push(`the sample from ${store.system} misses lines of ${serviceList(missed())}`);
  // The first and last steps may count lines from just outside the range.
  const unread = withoutLines(true).filter(({ counts }) => hasStrays || counts.slice(1, -1).some(Boolean));
  if (unread.length > 0) {
    gaps.push(
      `${store.system} counted lines of ${serviceList(unread)} that could not be read (see fields.service)`,
    );
  }
  return { lines, total: linesIn(strata), gaps: [...new Set(gaps)] };
}

function serviceList(strata: Stratum[]): string {
  return clip(oneLine([...new Set(strata.map(({ service }) => service))].join(', ')), 100);
}
