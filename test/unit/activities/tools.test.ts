import { pino } from 'pino';
import { createPlanActivities, createReadActivities } from '../../../activities/plan.ts';
import { runTool } from '../../../activities/tools/run-tool.ts';
import { configFrom } from '../../../config/load.ts';
import type { Source } from '../../../connectors/source.ts';
import { memoryStore } from '../../../db/in-memory-store.ts';
import { SourceError } from '../../../domain/errors.ts';
import type { Incident } from '../../../domain/incident.ts';
import { triage } from '../../../workflows/plan.ts';

const ALERT = Date.parse('2026-03-02T09:00:00Z');
const origin = { source: 'test', query: 'all', link: null };
const look = { incidentId: 'i1', look: 1 };

function setUp(source: Omit<Source, 'name'>, settings = {}) {
  const startedAt = new Date(ALERT).toISOString();
  const incident = {
    id: 'i1',
    title: 'Slow',
    summary: null,
    service: 'web',
    environment: null,
    severity: 'critical',
  };
  const store = memoryStore({ ...incident, startedAt, openedAt: startedAt } as Incident);
  const attempt = { signal: new AbortController().signal, isLast: true };
  const dependencies = {
    store,
    config: configFrom({ topology: { web: ['cart'], cart: ['db'], admin: ['web'] }, ...settings }),
    sources: [{ name: 'test', ...source }],
    log: pino({ level: 'silent' }),
    now: () => ALERT + 60_000,
    attempt: () => attempt,
  };
  const followUp = (key: string, given: object) =>
    runTool(
      {
        ...look,
        key,
        name: 'query_logs',
        actor: 'model',
        arguments: { services: null, from: null, to: null, ...given },
      },
      dependencies,
    );
  return {
    store,
    attempt,
    followUp,
    tools: { ...createPlanActivities(dependencies), ...createReadActivities(dependencies) },
  };
}

const others = {
  readDeploys: async () => ({ deploys: [], gaps: [], origin }),
  readMetrics: async () => ({ series: [], gaps: [] }),
};
const noLogs = () => jest.fn(async () => ({ gaps: [], origin }));

test('one read covers the services nearest to the alert, and the brief says what was left out', async () => {
  const readLogs = noLogs();
  const { tools, store } = setUp({ readLogs }, { triage: { maxServices: 3 } });
  await triage(tools, look);
  expect(readLogs.mock.calls).toEqual([
    [expect.objectContaining({ services: ['web', 'cart', 'db'] }), expect.anything()],
  ]);
  expect((await store.latestBrief('i1'))?.brief.notChecked).toContainEqual({
    what: 'some services',
    why: 'only the 3 nearest of 4 services were read',
  });
});

test('empty, failed and not configured are told apart', async () => {
  const { tools } = setUp({
    readLogs: noLogs(),
    readMetrics: () => Promise.reject(new SourceError('Prometheus answered 403', { transient: false })),
  });
  await tools.get_alert_context(look);
  expect((await tools.query_logs(look)).status).toBe('empty');
  expect(await tools.query_metrics(look)).toEqual({ status: 'failed', summary: 'Prometheus answered 403' });
  expect((await tools.fetch_recent_deploys(look)).status).toBe('not_configured');
});

test('a passing fault is thrown for a retry, until the last attempt reports it', async () => {
  const { tools, attempt, store } = setUp({
    readLogs: () => Promise.reject(new SourceError('Loki answered 503', { transient: true })),
  });
  await tools.get_alert_context(look);
  attempt.isLast = false;
  await expect(tools.query_logs(look)).rejects.toThrow('503');
  attempt.isLast = true;
  expect((await tools.query_logs(look)).status).toBe('failed');
  expect(store.auditLog.filter(({ name }) => name === 'query_logs').map(({ outcome }) => outcome)).toEqual([
    'error',
    'failed',
  ]);
});

test('a look that is run again reads nothing and writes no second brief', async () => {
  const readLogs = noLogs();
  const { tools, store } = setUp({ readLogs });
  expect(await triage(tools, look)).toEqual(await triage(tools, look));
  expect([readLogs.mock.calls.length, (await store.latestBrief('i1'))?.revision]).toEqual([1, 1]);
});

test.each([
  [{ services: ['carts'] }, '"carts" is not a service in scope; try cart'],
  [{ from: '2020-01-01T00:00:00Z' }, 'try one within 2026-03-01T09:00:00.000Z to 2026-03-02T09:01:00.000Z'],
  [{ query: '{job=~".+"}' }, 'Unrecognized key: "query"'],
])('%j is refused before any source is asked', async (given, why) => {
  const readLogs = noLogs();
  const { tools, followUp } = setUp({ readLogs });
  await tools.get_alert_context(look);
  expect(await followUp('k', given)).toMatchObject({
    status: 'failed',
    summary: expect.stringContaining(why),
  });
  expect(readLogs).not.toHaveBeenCalled();
});

test('reads past the budget are refused, and there is still a brief', async () => {
  const { tools, followUp } = setUp({ ...others, readLogs: noLogs() }, { triage: { maxReads: 3 } });
  await triage(tools, look);
  expect((await followUp('k', {})).summary).toContain('3 reads are spent');
  expect((await triage(tools, { ...look, look: 2 })).details).not.toBe('');
});

test('a look past the budget says that it read nothing, and one with a new budget reads again', async () => {
  const readLogs = noLogs();
  const { tools, store } = setUp({ ...others, readLogs }, { triage: { maxReads: 3 } });
  await triage(tools, look);
  await triage(tools, { ...look, look: 2 });
  expect(store.steps.get('look-2/create_incident_summary')).toMatchObject({
    status: 'partial',
    summary: expect.stringMatching(/^This look read nothing.*3 reads are spent/),
    output: { gaps: expect.arrayContaining([expect.stringMatching(/^logs: refused/)]) },
  });
  expect(readLogs).toHaveBeenCalledTimes(1);

  await triage(tools, { ...look, look: 3, budgetFrom: 3 });
  expect(readLogs).toHaveBeenCalledTimes(2);
  await triage(tools, { ...look, look: 4, budgetFrom: 3 });
  expect(readLogs).toHaveBeenCalledTimes(2);
});

test('a result that cannot be read back is not checked, and there is still a brief', async () => {
  const { tools, store } = setUp({
    readLogs: async () => ({ gaps: [], origin: { ...origin, link: 7 as never } }),
  });
  await triage(tools, look);
  expect((await store.latestBrief('i1'))?.brief.notChecked).toContainEqual({
    what: 'logs',
    why: 'its stored result could not be read',
  });
});

test('a secret in a log line is in nothing that is stored', async () => {
  const { tools, store } = setUp({
    async readLogs(_, take) {
      take({ time: ALERT, service: 'web', message: 'ERROR login password=hunterTwo for ana@example.org' });
      return { gaps: [], origin };
    },
  });
  await triage(tools, look);
  const stored = JSON.stringify([[...store.steps], store.auditLog]);
  expect(stored).toContain('login');
  expect(stored).not.toMatch(/hunterTwo|ana@/);
});

describe('a second look', () => {
  function world() {
    const state = { latency: 0.1, isDown: false, isEmpty: false };
    const times = Array.from({ length: 100 }, (_, index) => ALERT + (index - 95) * 15_000);
    const readMetrics = async () => {
      if (state.isDown) throw new SourceError('Prometheus answered 503', { transient: true });
      const series = ['web', 'cart'].map((service) => ({
        service,
        metric: 'latency_p90_seconds',
        times,
        values: times.map(
          (time, index) => (time > ALERT - 90_000 ? state.latency : 0.1) + (index % 3) / 1000,
        ),
      }));
      return { gaps: [], series: state.isEmpty ? [] : series };
    };
    return { state, ...setUp({ readMetrics }) };
  }

  test('revises the brief only when the finding changes', async () => {
    const { state, tools, store } = world();
    await triage(tools, look);
    expect((await triage(tools, { ...look, look: 2 })).revised).toBe(false);
    state.latency = 3;
    expect((await triage(tools, { ...look, look: 3 })).revised).toBe(true);
    expect(await store.latestBrief('i1')).toMatchObject({
      revision: 2,
      brief: { suspects: expect.arrayContaining([expect.objectContaining({ service: 'cart' })]) },
    });
  });

  test.each(['isDown', 'isEmpty'])('does not drop a finding because its source %s', async (fault) => {
    const { state, tools } = world();
    state.latency = 3;
    const first = await triage(tools, look);
    state[fault] = true;
    expect(await triage(tools, { ...look, look: 2 })).toMatchObject({
      revised: false,
      summary: expect.stringMatching(/^This look read nothing/),
      details: first.details,
    });
  });
});

describe('trouble that fills the whole range', () => {
  const HOUR = 3_600_000;
  /** Sixty samples of any range, in which `cart` and so `web` have been slow since `since`. */
  const slowSince = (since: number) =>
    jest.fn(async ({ range: { from, to } }) => {
      const times = Array.from({ length: 61 }, (_, index) => from + ((to - from) * index) / 60);
      const series = Object.entries({ web: 0.1, cart: 0.05, db: 0.01 }).map(([service, usual]) => ({
        ...{ service, metric: 'latency_mean_seconds', times },
        values: times.map(
          (time, index) => usual * (1 + (index % 3) / 50) + Number(service !== 'db' && time >= since),
        ),
      }));
      return { series, gaps: [] };
    });
  const hoursRead = (read) => read.mock.calls.map(([{ range }]) => Math.round((ALERT - range.from) / HOUR));

  test('is followed back to where it began', async () => {
    const readMetrics = slowSince(ALERT - 2 * HOUR);
    const { tools, store } = setUp({ readMetrics });
    await triage(tools, look);
    expect(hoursRead(readMetrics)).toEqual([1, 5]);
    const { brief } = await store.latestBrief('i1');
    expect(brief.suspects[0]).toMatchObject({ service: 'cart', confidence: 'high' });
    expect(Math.abs(Date.parse(brief.onset) - (ALERT - 2 * HOUR))).toBeLessThan(HOUR / 10);
  });

  test('but only twice', async () => {
    const readMetrics = slowSince(0);
    await triage(setUp({ readMetrics }).tools, look);
    expect(hoursRead(readMetrics)).toHaveLength(3);
  });

  test('and not at all when it began within the range', async () => {
    const readMetrics = slowSince(ALERT - HOUR / 6);
    await triage(setUp({ readMetrics }).tools, look);
    expect(hoursRead(readMetrics)).toEqual([1]);
  });
});
