import type { Figure } from './figure.ts';

const benchmarks: Record<string, () => Promise<{ run(): Promise<Figure[]> }>> = {
  'log-changes': () => import('./log-changes.ts'),
  grouping: () => import('./grouping.ts'),
  ranking: () => import('./ranking.ts'),
  cluster: () => import('./cluster.ts'),
  patterns: () => import('./patterns.ts'),
  traces: () => import('./traces.ts'),
  'model-input': () => import('./model-input.ts'),
  limits: () => import('./limits/run.ts'),
  signals: () => import('./signals.ts'),
  console: () => import('./console.ts'),
  'signals-healthy': () => import('./signals-healthy.ts'),
  discovery: () => import('./discovery.ts'),
  memory: () => import('./memory.ts'),
  'first-brief': async () => ({ run: (await import('./service/speed.ts')).firstBrief }),
  incidents: async () => ({ run: (await import('./service/speed.ts')).incidents }),
  webhooks: async () => ({ run: (await import('./service/speed.ts')).webhooks }),
  storm: () => import('./service/storm.ts'),
  reconciler: () => import('./service/reconciler.ts'),
  'open-incidents': () => import('./service/open-incidents.ts'),
};

/** Names that stand for several. */
const GROUPS: Record<string, string[]> = { service: ['first-brief', 'incidents', 'webhooks'] };

/** These take many minutes, and run only when named. */
const LONG = ['console', 'discovery', 'limits', 'open-incidents', 'reconciler'];

function describe({ name, unit, value, baseline, target }: Figure): string {
  const ratio = value / baseline.value;
  const show = (amount: number): string => amount.toLocaleString('en-US', { maximumSignificantDigits: 3 });
  const line = `${name}: ${show(value)} ${unit}; ${baseline.name}: ${show(baseline.value)}; ratio ${show(ratio)}`;
  if (!target) return line;
  const [met, bound] =
    'atLeast' in target
      ? [ratio >= target.atLeast, `at least ${target.atLeast}`]
      : [ratio <= target.atMost, `at most ${target.atMost}`];
  return `${line} (target ${bound}: ${met ? 'met' : 'MISSED'})`;
}

const chosen =
  process.argv.length > 2
    ? process.argv.slice(2).flatMap((name) => GROUPS[name] ?? name)
    : Object.keys(benchmarks).filter((name) => !LONG.includes(name));
for (const name of chosen) {
  const load = benchmarks[name];
  if (!load) {
    console.error(`No benchmark "${name}". There are: ${Object.keys(benchmarks).join(', ')}`);
    process.exit(2);
  }
  console.log(`\n## ${name}`);
  for (const figure of await (await load()).run()) console.log(describe(figure));
}
