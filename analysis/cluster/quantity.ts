import type { PodSpec } from './objects.ts';

const SUFFIXES = new Map([
  ...['n', 'u', 'm', '', 'k', 'M', 'G', 'T', 'P', 'E'].map((name, at) => [name, 1000 ** (at - 3)] as const),
  ...['Ki', 'Mi', 'Gi', 'Ti', 'Pi', 'Ei'].map((name, at) => [name, 1024 ** (at + 1)] as const),
]);

/** `250m`, `1.5Gi` or `1e3` in cores, bytes or pieces. NaN for what is no quantity, so that it compares as false. */
export function parseQuantity(text: string | undefined): number {
  const [, digits, suffix = ''] =
    /^([+-]?[\d.]{1,30}(?:[eE][+-]?\d{1,3})?)([a-zA-Z]{0,2})$/.exec(text ?? '') ?? [];
  return Number(digits) * (SUFFIXES.get(suffix) ?? NaN);
}

export function formatQuantity(resource: string, amount: number): string {
  if (resource.endsWith('cpu')) return amount < 1 ? `${Math.round(amount * 1000)}m` : `${+amount.toFixed(2)}`;
  if (!/memory|storage/.test(resource)) return String(amount);
  return amount >= 1024 ** 3
    ? `${+(amount / 1024 ** 3).toFixed(1)}Gi`
    : `${+(amount / 1024 ** 2).toFixed(1)}Mi`;
}

/** What a pod's containers ask for together. A request that is left out equals the limit. */
export function totalResource(spec: PodSpec, side: 'requests' | 'limits', resource: string): number {
  return spec.containers.reduce(
    (total, { resources }) =>
      total + (parseQuantity(resources?.[side][resource] ?? resources?.limits[resource]) || 0),
    0,
  );
}
