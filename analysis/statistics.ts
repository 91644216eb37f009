/** Interpolates between neighbours. NaN for no values. */
export function quantile(ascending: ArrayLike<number>, share: number): number {
  const position = (ascending.length - 1) * share;
  const below = ascending[Math.floor(position)] ?? NaN;
  const above = ascending[Math.ceil(position)] ?? NaN;
  return below + (above - below) * (position % 1);
}

export function sorted(values: ArrayLike<number>): Float64Array {
  return new Float64Array(values).sort();
}

export function median(values: ArrayLike<number>): number {
  return quantile(sorted(values), 0.5);
}

/** At most `limit` values, evenly spread. */
export function spread(values: ArrayLike<number>, limit: number): number[] {
  const length = Math.min(values.length, limit);
  const picked: number[] = [];
  for (let index = 0; index < length; index++)
    picked.push(values[Math.floor((index * values.length) / length)] ?? 0);
  return picked;
}

export function sum(values: number[]): number {
  return values.reduce((total, value) => total + value, 0);
}

export function mean(values: ArrayLike<number>): number {
  let total = 0;
  for (let index = 0; index < values.length; index++) total += values[index] ?? 0;
  return total / values.length;
}

export function deviation(values: ArrayLike<number>): number {
  const centre = mean(values);
  let squares = 0;
  for (let index = 0; index < values.length; index++) squares += ((values[index] ?? 0) - centre) ** 2;
  return Math.sqrt(squares / Math.max(1, values.length - 1));
}

/** The largest measure among the items, and never below 0. */
export function most<Item>(items: Iterable<Item>, measure: (item: Item) => number): number {
  let largest = 0;
  for (const item of items) {
    const amount = measure(item);
    if (amount > largest) largest = amount;
  }
  return largest;
}

/** 0 up to `from`, 1 from `to` on, and a straight line between. Rules use it in place of hard thresholds. */
export function ramp(value: number, from: number, to: number): number {
  const share = (value - from) / (to - from);
  return share > 0 ? Math.min(1, share) : 0;
}

/** How many of the ascending times lie before `time`. */
export function countBefore(times: ArrayLike<number>, time: number): number {
  let [low, high] = [0, times.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if ((times[middle] ?? 0) < time) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Orders text the same way in every locale. */
export function byText(a: string, b: string): number {
  return a < b ? -1 : Number(a > b);
}
