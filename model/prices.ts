import type { Usage } from '../domain/usage.ts';

/** USD per million tokens. */
export interface Price {
  input: number;
  cached?: number | undefined;
  output: number;
}

/** List prices of October 2026, as third parties report them. `model.prices` overrides and extends them. */
const LIST_PRICES: [string, Price][] = [
  ['gpt-6-astra', { input: 10, cached: 1, output: 50 }],
  ['gpt-6.1-sol', { input: 2, cached: 0.1, output: 10 }],
  ['gpt-6.1-terra', { input: 1, cached: 0.05, output: 5 }],
  ['gpt-6-luna', { input: 0.1, cached: 0.01, output: 0.5 }],
  ['gpt-5.6-terra', { input: 2, cached: 0.2, output: 12 }],
  ['gpt-5.4-mini', { input: 0.75, cached: 0.075, output: 4.5 }],
];

export function findPrice(model: string, configured: Record<string, Price>): Price | undefined {
  return new Map([...LIST_PRICES, ...Object.entries(configured)]).get(model);
}

/** Null when the price is unknown, which is not the same as free. */
export function computeCost(
  { inputTokens, cachedTokens, outputTokens }: Pick<Usage, 'inputTokens' | 'cachedTokens' | 'outputTokens'>,
  price: Price | undefined,
): number | null {
  if (!price) return null;
  const { input, cached = input, output } = price;
  return ((inputTokens - cachedTokens) * input + cachedTokens * cached + outputTokens * output) / 1e6;
}
