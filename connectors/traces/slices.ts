import { SECOND, type TimeRange } from '../../domain/time.ts';

const SLICES = { before: 17, after: 7 };
/** Half of the slices before the alert lie in the last eighth of the time before it. */
const CROWDING = 3;
const MIN_SLICE = 2 * SECOND;

/**
 * Cuts a range into slices that are shortest around `focus`. A store gives the newest traces of whatever it is asked
 * for, so only many small searches see both the start of the trouble and the time before it.
 */
export function slicesAround(range: TimeRange, focus: number): TimeRange[] {
  const centre = Math.min(range.to, Math.max(range.from, focus));
  const towards = (end: number, slices: number): number[] =>
    Array.from({ length: slices }, (_, at) => centre + (end - centre) * (at / slices) ** CROWDING);
  // Whole seconds, which is all that Tempo takes.
  const cuts = [...towards(range.from, SLICES.before).reverse(), ...towards(range.to, SLICES.after)].map(
    (time) => Math.round(time / SECOND) * SECOND,
  );

  const slices: TimeRange[] = [];
  let { from } = range;
  for (const cut of cuts) {
    if (cut - from < MIN_SLICE || range.to - cut < MIN_SLICE) continue;
    slices.push({ from, to: cut });
    from = cut;
  }
  return interleaved([...slices, { from, to: range.to }].reverse());
}

/** An order in which any first part is spread over the whole, for a read that has to stop early. */
function interleaved<Item>(items: Item[]): Item[] {
  if (items.length <= 2) return items;
  const [even, odd] = [0, 1].map((rest) => items.filter((_, at) => at % 2 === rest)) as [Item[], Item[]];
  return [...interleaved(even), ...interleaved(odd)];
}
