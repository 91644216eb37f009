import type { Budget } from './settings.ts';
import { sliceRange } from './slices.ts';
import { type Kind, KINDS } from './store.ts';
import { type Slice, type Stratum, linesIn } from './strata.ts';

/** The share of the lines that small strata of each kind may take, to be read whole. */
const WHOLE_SHARE = 0.25;
/** Strata further apart in size than this are asked for apart, or the loud would crowd out the quiet. */
const MAX_SPREAD = 10;
const MAX_SLICES = 20;
/** For lines that arrive between the count and the read. */
const HEADROOM = 1.2;

/** One query: the newest `limit` lines of some strata of one kind, in one slice of time. */
export interface Draw {
  kind: Kind;
  strata: Stratum[];
  slice: Slice;
  limit: number;
}

/** Reads everything if it fits. Otherwise small strata are read whole, and the rest sampled in every slice. */
export function planDraws(strata: Stratum[], steps: number, budget: Budget, pageSize: number): Draw[] {
  // Half the requests are kept for slices, and for pages that overlap.
  const maxLines = Math.min(budget.maxLines, (pageSize * budget.maxRequests) / 2);
  const fits = linesIn(strata) <= maxLines;
  const whole: Draw[] = [];
  const tiers: { kind: Kind; strata: Stratum[] }[] = [];

  for (const kind of KINDS) {
    const ofKind = strata.filter((stratum) => stratum.kind === kind);
    let room = fits ? Infinity : maxLines * WHOLE_SHARE;
    const small = ofKind.filter(({ total }) => (room -= total) >= 0);
    const limit = Math.ceil(linesIn(small) * HEADROOM) + 10;
    if (small.length > 0) whole.push({ kind, strata: small, slice: { first: 0, end: steps }, limit });
    tiers.push(...toTiers(ofKind.slice(small.length)).map((tier) => ({ kind, strata: tier })));
  }

  const pages = whole.reduce((total, { limit }) => total + Math.ceil(limit / pageSize), 0);
  const requestsEach = Math.floor((budget.maxRequests - pages - KINDS.length) / tiers.length);
  const most = Math.max(1, Math.min(MAX_SLICES, requestsEach));
  const linesLeft = maxLines - linesIn(whole.flatMap((draw) => draw.strata));
  const limit = Math.min(pageSize, Math.ceil(linesLeft / tiers.length / most));
  const sampled = tiers.map((tier) =>
    sliceRange(tier.strata, steps, most, limit).map((slice) => ({ ...tier, slice, limit })),
  );

  // The server may give out at any point. So first come the incident and a baseline to hold it against, and then the
  // slices between them, newest first. In each round, problems go before ordinary lines.
  const newest = sampled.flatMap((draws) => draws.slice(-1));
  const oldest = sampled.flatMap((draws) => draws.slice(0, -1).slice(0, 1));
  const between = sampled.flatMap((draws) => draws.slice(1, -1)).sort((a, b) => b.slice.end - a.slice.end);
  return [[...whole, ...newest, ...oldest], between].flatMap((round) =>
    KINDS.flatMap((kind) => round.filter((draw) => draw.kind === kind)),
  );
}

function toTiers(smallestFirst: Stratum[]): Stratum[][] {
  const [least = 0, most = 0] = [smallestFirst[0]?.total, smallestFirst.at(-1)?.total];
  const middle = most > MAX_SPREAD * least ? Math.sqrt(least * most) : Infinity;
  return [
    smallestFirst.filter(({ total }) => total <= middle),
    smallestFirst.filter(({ total }) => total > middle),
  ].filter((tier) => tier.length > 0);
}
