import type { MetricUnit } from '../../domain/telemetry.ts';
import { type DecimalMark, parseNumber } from './numbers.ts';

interface Unit {
  /** Null for a plain number. */
  base: MetricUnit | 'bytes_per_second' | null;
  factor: number;
}

const UNITS = new Map<string, Unit>();
function define(base: Unit['base'], factors: Record<string, number>): void {
  for (const [names, factor] of Object.entries(factors))
    for (const name of names.split(' ')) UNITS.set(name, { base, factor });
}
define('seconds', {
  ...{ ns: 1e-9, 'µs μs us': 1e-6, ms: 1e-3, 's sec secs second seconds': 1 },
  ...{ 'min mins minute minutes': 60, 'h hr hour hours': 3600, 'day days': 86_400, 'week weeks': 604_800 },
});
define('ratio', { '%': 0.01 });
define('cores', { 'core cores': 1 });
define(null, { 'K k': 1e3, 'M Mil': 1e6, 'G Bil': 1e9, Tri: 1e12 });
for (const [power, prefix] of ['', 'K', 'M', 'G', 'T', 'P'].entries()) {
  const decimal = prefix === 'K' ? ['K', 'k'] : [prefix];
  const named = (suffix: string): string => decimal.map((letter) => letter + suffix).join(' ');
  define('bytes', { [named('B')]: 1000 ** power, [named('iB')]: 1024 ** power });
  define('bytes_per_second', { [named('B/s')]: 1000 ** power, [named('iB/s')]: 1024 ** power });
  define('bytes_per_second', { [`${named('b/s')} ${named('bps')}`]: 1000 ** power / 8 });
}

const AMOUNT = /^([^a-zµμ%]{1,40}?(?:e[+-]?\d+)?)\s*([a-zµμ%][a-zµμ/\s]{0,19})$/i;
/** "req/s", "K ops/min", "rps". */
const RATE = /^(?:([KM])\s?)?(?:[a-z]{0,12}\/(s|sec|m|min)|(?:[rqtw]|io)p([sm]))$/;

/** The number in a cell such as "1.92 s", or the whole of any other cell. */
export function withoutUnit(cell: string): string {
  return AMOUNT.exec(cell.trim())?.[1] ?? cell;
}

function unitNamed(name: string): Unit | undefined {
  const [rate, multiple = '', per, letter] = RATE.exec(name) ?? [];
  if (UNITS.has(name) || !rate) return UNITS.get(name);
  const seconds = (per ?? letter)?.startsWith('m') ? 60 : 1;
  return { base: 'per_second', factor: (UNITS.get(multiple)?.factor ?? 1) / seconds };
}

/** Reads one series' cells. Grafana writes each in the unit that suits its size, so they are brought to one. */
export class CellReader {
  readonly #mark: DecimalMark | null;
  /** What the series' name or note says that a bare number is in. */
  readonly #named: MetricUnit | undefined;
  #base: Unit['base'] = null;
  #sawBare = false;

  constructor(mark: DecimalMark | null, name: string, stated?: MetricUnit) {
    this.#mark = mark;
    this.#named = stated ?? unitInName(name);
  }

  /** The unit of what `read` returned, if any cell had one. */
  get unit(): MetricUnit | undefined {
    if (this.#base === 'seconds' && this.#named === 'milliseconds') return this.#named;
    if (this.#base === 'ratio' && this.#named === 'percent') return this.#named;
    return this.#base === 'bytes_per_second' ? 'per_second' : (this.#base ?? undefined);
  }

  /** NaN for "no sample". Null for a cell that is no amount, or cannot be compared with those before it. */
  read(cell: string): number | null {
    let value = cell === '' ? NaN : parseNumber(cell, this.#mark);
    if (value === null) value = this.#withUnit(cell);
    else if (value) this.#sawBare = true;
    return this.#sawBare && this.#base !== null && this.unit !== this.#named ? null : value;
  }

  #withUnit(cell: string): number | null {
    const [, number = '', name = ''] = AMOUNT.exec(cell.trim()) ?? [];
    const [unit, value] = [unitNamed(name), parseNumber(number, this.#mark)];
    if (!unit || value === null || (unit.base && unit.base !== (this.#base ??= unit.base))) return null;
    const scale = unit.base && { milliseconds: 1000, percent: 100 }[this.unit as string];
    // Rounded, or 120 ms would be 0.12000000000000001 s.
    return Number((value * unit.factor * (scale ?? 1)).toPrecision(15));
  }
}

function unitInName(name: string): MetricUnit | undefined {
  const words = name
    .toLowerCase()
    .replace(/\{.*/s, '')
    .split(/[^a-z%]+/);
  const has = (...any: string[]): boolean => any.some((word) => words.includes(word));
  if (has('ms', 'millis', 'milliseconds')) return 'milliseconds';
  if (has('percent', 'pct', '%')) return 'percent';
  return (['seconds', 'ratio', 'bytes'] as const).find((unit) => has(unit));
}
