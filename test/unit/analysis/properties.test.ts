import fc from 'fast-check';
import { layOut } from '../../../analysis/brief/layout.ts';
import { quantity } from '../../../analysis/brief/phrases.ts';
import { renderMarkdown, renderText } from '../../../analysis/brief/render.ts';
import { Brief } from '../../../domain/brief.ts';
import { MetricsDigest } from '../../../domain/metrics-digest.ts';
import type { Edge } from '../../../domain/telemetry.ts';
import { DAY, MINUTE } from '../../../domain/time.ts';
import { briefOf, briefWith, deployOf, EDGES, inputOf, ONSET, simulate, type System } from './system.ts';

const service = fc.constantFrom(...new Set(EDGES.flat()));
const fault = fc.record({ service, kind: fc.constantFrom('slow', 'errors', 'cpu', 'network') });
const systems = fc
  .record({ faults: fc.array(fault, { minLength: 1, maxLength: 2 }), seed: fc.integer({ min: 1, max: 1e6 }) })
  .map((options) => simulate({ ...options, before: 8 * MINUTE }));
const RUNS = { numRuns: 30 };

/** By service, because suspects with equal scores are ordered by name. */
const scores = (system: System, nameOf = (name: string) => name) =>
  Object.fromEntries(
    briefOf(system)
      .suspects.filter(({ score }) => score > 0.3)
      .map(({ service, score }) => [nameOf(service), score]),
  );
const near = (expected: Record<string, number>) =>
  Object.fromEntries(Object.entries(expected).map(([name, score]) => [name, expect.closeTo(score, 2)]));

function renamed({ series, context }: System, rename: (name: string) => string): System {
  return {
    series: series.map((one) => ({
      ...one,
      service: rename(one.service),
      metric: one.metric.replace(/(?<=_to_).*/, rename),
    })),
    context: {
      ...context,
      service: rename('web'),
      services: context.services.map(rename),
      edges: context.edges.map((edge) => edge.map(rename) as Edge),
    },
  };
}

test('names and order of services do not change the ranking', () => {
  const backwards = (name: string) => [...name].reverse().join('');
  fc.assert(
    fc.property(systems, (system) => {
      const { series, context } = renamed(system, backwards);
      const other = {
        series: series.toReversed(),
        context: { ...context, edges: context.edges.toReversed() },
      };
      expect(scores(other, backwards)).toEqual(near(scores(system)));
    }),
    RUNS,
  );
});

test('the time of day and the units do not change the ranking', () => {
  fc.assert(
    fc.property(systems, fc.integer({ min: -999 * DAY, max: 999 * DAY }), (system, offset) => {
      const series = system.series.map((one) => {
        const metric = one.metric
          .replace('_seconds', '_ms')
          .replace('_ratio', '_percent')
          .replace('_cores', '_millicores');
        // How many requests there are says how sure a shift in errors is, so that is no mere unit.
        const factor = metric.startsWith('requests')
          ? 1
          : metric === one.metric
            ? 7
            : metric.includes('percent')
              ? 100
              : 1000;
        return {
          ...one,
          metric,
          times: Array.from(one.times, (time) => time + offset),
          values: Array.from(one.values, (value) => value * factor),
        };
      });
      const context = { ...system.context, alertTime: system.context.alertTime + offset };
      expect(scores({ series, context })).toEqual(near(scores(system)));
    }),
    RUNS,
  );
});

test('every citation resolves, and all evidence is cited', () => {
  fc.assert(
    fc.property(systems, service, (system, deployed) => {
      const brief = briefOf(system, { deploys: [deployOf(deployed, ONSET - MINUTE)] });
      const claims = [brief.headline, ...brief.suspects, ...brief.findings, ...brief.ruledOut];
      expect(new Set(claims.flatMap(({ evidence }) => evidence))).toEqual(
        new Set(brief.evidence.map(({ id }) => id)),
      );
      const shown = [
        ...new Set(
          layOut(brief)
            .flat()
            .flatMap(({ citations }) => citations),
        ),
      ];
      expect(shown.map(Number).sort((a, b) => a - b)).toEqual(shown.map((_, index) => index + 1));
    }),
    RUNS,
  );
});

test('any numbers on any graph give a digest and a brief that survive JSON', () => {
  const { context, series: healthy } = simulate({ before: 3 * MINUTE });
  const number = fc.oneof(fc.double(), fc.constantFrom(0, 1, NaN, 100), fc.integer());
  const one = fc.record({
    service,
    metric: fc.constantFrom(
      'latency_ms',
      'errors_total',
      'success_rate',
      'cpu_percent',
      'disk_free',
      'up',
      'rps',
      'x',
      'latency_to_web',
    ),
    times: fc.oneof(
      { weight: 4, arbitrary: fc.constant(healthy[0]!.times) },
      { weight: 1, arbitrary: fc.array(fc.double()) },
    ),
    values: fc.oneof(
      fc.array(number, { maxLength: 30, size: 'max' }),
      fc
        .tuple(number, number)
        .map(([a, b]) => Array.from({ length: 25 }, (_, index) => (index < 12 ? a : b))),
    ),
  });
  fc.assert(
    fc.property(fc.array(one), fc.array(fc.tuple(service, service)), (series, edges) => {
      const input = inputOf({ series, context: { ...context, edges } });
      expect(MetricsDigest.parse(JSON.parse(JSON.stringify(input.readings.metrics.data)))).toEqual(
        input.readings.metrics.data,
      );
      const brief = Brief.parse(briefWith(input));
      expect(renderText(brief, { evidence: true })).not.toMatch(/NaN|Infinity|undefined/);
    }),
    { numRuns: 300 },
  );
});

test('outside text stays text in a terminal and in Markdown', () => {
  const hostile = (name: string) => `${name}\u001b[2J\n# <b>[x](http://e.example)*`;
  const brief = briefOf(renamed(simulate({ faults: [{ service: 'search', kind: 'cpu' }] }), hostile));
  expect(renderText(brief, { evidence: true })).not.toMatch(/\p{Cc}(?<!\n)|^#/mu);
  expect(renderMarkdown(brief)).toContain('search \\[2J \\# \\<b\\>\\[x\\](http\\://e.example)\\*');
});

test.each([
  [2.14, 'seconds', '2.1 s'],
  [0.08, 'seconds', '80 ms'],
  [0.084, 'ratio', '8.4%'],
  [0.9997, 'ratio', '99.9%'],
  [3 * 2 ** 29, 'bytes', '1.5 GiB'],
  [1240.4, 'per_second', '1,240/s'],
] as const)('%d %s reads as %s', (value, unit, text) => {
  expect(quantity(value, unit)).toBe(text);
});
