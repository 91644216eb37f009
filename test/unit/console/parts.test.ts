import fc from 'fast-check';
import { h } from 'preact';
import { renderToString } from 'preact-render-to-string';
import { DependencyGraph } from '../../../analysis/ranking/graph.ts';
import { buildTimeline } from '../../../analysis/timeline.ts';
import { CallGraphSection } from '../../../api/console/call-graph.tsx';
import { Chart } from '../../../api/console/chart.tsx';
import { GateCard } from '../../../api/console/gates.tsx';
import type { Edge } from '../../../domain/telemetry.ts';
import { actionWith, at, storyWith } from '../../support/console-story.ts';

describe('a chart', () => {
  const draw = (points, marks = [], normalRange = null) =>
    renderToString(h(Chart, { metric: { points, normalRange, unit: 'count', digest: '' }, marks }));

  test('keeps any series within its frame', () => {
    const value = fc.oneof(fc.constant(0), fc.double({ min: -1e18, max: 1e18, noNaN: true }));
    fc.assert(
      fc.property(fc.array(value, { minLength: 2, maxLength: 8 }), (values) => {
        const [, line] = /<polyline[^>]*points="(.*?)"/.exec(draw(values.map((one, n) => [n * 1000, one])))!;
        for (const [x, y] of line!.split(' ').map((pair) => pair.split(',').map(Number))) {
          expect(x! >= 0 && x! <= 100 && y! >= 20 && y! <= 116).toBe(true);
        }
      }),
    );
  });

  test('puts a mark at its time, and only names one that is far away', () => {
    const marks = [
      { kind: 'onset', label: 'Onset', time: 75_000 },
      { kind: 'deploy', label: 'v2', time: 3_600_000 },
    ];
    const svg = draw(
      [
        [0, 1],
        [100_000, 9],
      ],
      marks,
      [1, 2],
    );
    expect(svg.match(/<line class="mark.*?x1=".*?"/g)).toEqual(['<line class="mark onset" x1="75%"']);
    expect(svg).toContain('v2 01:00:00 (off the chart)');
    expect(svg).toContain('Normal: 1 to 2');
  });

  test('needs two points', () => expect([draw([]), draw([[0, 1]])]).toEqual(['', '']));
});

describe('the call graph', () => {
  const edges: Edge[] = [
    ['web', 'cart'],
    ['cart', 'stock'],
    ['stock', 'db'],
    ['stock', 'cart'],
    ['batch', 'web'],
    ['batch', 'db'],
    ['mail', 'smtp'],
  ];

  test.each([
    ['web', 'db', ['web', 'cart', 'stock', 'db']],
    ['db', 'batch', ['db', 'batch']],
    ['web', 'web', ['web']],
    ['web', 'smtp', null],
  ])('leads from %s to %s', (from, to, path) =>
    expect(new DependencyGraph(edges).path(from, to)).toEqual(path),
  );

  test('shows the share of the symptom on each edge', () => {
    const path = ['web', 'cart', 'db'];
    const calls = { services: path, edges, symptom: 'web', suspect: 'db', path, shares: [0.94, 0.61] };
    const html = renderToString(h(CallGraphSection, { calls, brief: null }));
    expect([...html.matchAll(/class="share"[^>]*>([^<]+)/g)].map(([, text]) => text)).toEqual(['94%', '61%']);
  });

  test('of many services draws the path and counts the rest', () => {
    const many = Array.from({ length: 200 }, (_, n) => `service-${n}`);
    const calls = {
      ...{ services: ['web', ...many], edges: many.map((callee): Edge => ['web', callee]) },
      ...{ symptom: 'web', suspect: 'service-150', path: ['web', 'service-150'] },
    };
    const html = renderToString(h(CallGraphSection, { calls, brief: null }));
    expect(html.match(/<rect/g)).toHaveLength(4);
    expect(html).toMatch(/4 of 201 services.*and 197 more.*class="node suspect"[^>]*><title>service-150/);
  });
});

test.each([
  ['viewer', 'ben', {}, []],
  ['approver', 'ben', {}, ['approve', 'reject']],
  ['approver', 'ana', {}, ['reject']],
  ['approver', 'ben', { policy: { role: 'admin', approvals: 2 } }, []],
  ['admin', 'ben', { expiresAt: at(9) }, []],
  ['admin', 'ben', { status: 'done' }, []],
  ['approver', 'ben', { status: 'unknown' }, ['done', 'failed']],
  ['viewer', 'ben', { status: 'unknown' }, []],
])('the %s %s, on a change that ana approved and %j, may press %j', (role, name, change, buttons) => {
  const html = renderToString(
    h(GateCard, { incidentId: 'abc', gate: { ...actionWith('x'), ...change }, principal: { name, role } }),
  );
  expect([...html.matchAll(/<button[^>]*value="(\w+)"/g)].map(([, value]) => value)).toEqual(buttons);
});

test('the timeline is in order, tells each thing once, and leaves out what changed nothing', () => {
  const { incident, deploys } = storyWith('x');
  const deed = (minute, kind, actor, name, outcome, detail = {}) => ({
    time: at(minute),
    kind,
    actor,
    name,
    outcome,
    detail,
  });
  const moments = buildTimeline({
    ...{ ...incident, deploys, revisionTimes: [at(4), at(9)], gates: [actionWith('Roll back')] },
    incident: { ...incident, status: 'resolved', closedAt: at(20) },
    deeds: [
      deed(5, 'proposal', 'sitrep', 'rollback-1', 'pending'),
      deed(6, 'decision', 'ana', 'rollback-1', 'approve', { reason: 'It fits' }),
      deed(6, 'decision', 'ben', 'rollback-1', 'refused'),
      deed(7, 'write', 'sitrep', 'rollback-1', 'running'),
      deed(8, 'write', 'sitrep', 'rollback-1', 'done'),
      deed(20, 'decision', 'ana', 'incident', 'resolved'),
    ],
  });
  expect(moments.map(({ text }) => text)).toEqual([
    'x deployed as x',
    'Onset, as estimated from the data',
    'x fired on x',
    'First brief',
    'Sitrep proposed: Roll back',
    'ana approved: Roll back (“It fits”)',
    'Done: Roll back',
    'Brief revised',
    'ana resolved the incident',
  ]);
});

test('the timeline shows the gaps of an alert that flaps', () => {
  const { incident } = storyWith('x');
  const episode = (from: number, to: number) => ({
    ...incident.alerts[0],
    startsAt: at(from),
    endsAt: at(to),
  });
  const moments = buildTimeline({
    ...{ incident, brief: null, deploys: [], revisionTimes: [], gates: [], deeds: [] },
    ...{ alerts: [episode(1, 2), episode(3, 4)], alertCount: 2 },
  });
  expect(moments.map(({ text }) => text)).toEqual(['x fired on x', 'x ended on x', 'x fired on x']);
});
