import { rmSync } from 'node:fs';
import { freePort, startPostgres, startTemporal } from '../../cli/stack/index.ts';
import { bodyOf, firing } from '../support/alerts.ts';
import { createInstallation } from '../support/installation.ts';
import { scratchDir } from '../support/sitrep.ts';
import { type Handler, startStandIn } from '../support/stand-in.ts';
import { badDeploy } from '../support/telemetry.ts';
import { until } from '../support/until.ts';

const cleanUps: (() => unknown)[] = [];
afterEach(async () => {
  for (const cleanUp of cleanUps.splice(0).reverse()) await cleanUp();
});

function scratch() {
  const dir = scratchDir();
  cleanUps.push(() => rmSync(dir, { recursive: true, force: true }));
  return dir;
}
async function install(...args: Parameters<typeof createInstallation>) {
  const installation = await createInstallation(...args);
  cleanUps.push(installation.close);
  return installation;
}
async function prometheusThat(handler: Handler) {
  const server = await startStandIn(handler);
  cleanUps.push(server.close);
  return {
    type: 'prometheus',
    url: server.url,
    timeout: '2m',
    presets: false,
    kubeState: false,
    scrapeInterval: '15s',
    metrics: { up: { query: 'up{$scope}', kind: 'success' } },
  };
}

test('a worker killed in mid-run is relieved by another: one brief, and finished activities do not run again', async () => {
  let hangs = true;
  const prometheus = await prometheusThat(({ url }) => {
    if (hangs && url.pathname.endsWith('query_range')) return undefined;
    const isQuery = url.pathname.includes('query');
    return {
      json: {
        status: 'success',
        data: isQuery ? { resultType: url.pathname.endsWith('range') ? 'matrix' : 'vector', result: [] } : [],
      },
    };
  });
  const installation = await install({ sources: [await badDeploy(scratch()), prometheus] });
  const [api, worker] = await Promise.all([installation.startApi(), installation.startWorker()]);
  const id = await api.alert(bodyOf(firing('checkout')));
  const { workflowId } = await api.incident(id);
  await until('all but the reads of Prometheus to finish', async () => {
    const { events } = await installation.temporal.workflow.getHandle(workflowId).fetchHistory();
    return events?.filter((event) => event.activityTaskCompletedEventAttributes).length === 4;
  });

  await worker.stop('SIGKILL');
  hangs = false;
  expect((await api.incident(id)).brief).toBeNull();
  const relief = await installation.startWorker();

  expect(await api.briefed(id)).toMatchObject({ briefRevision: 1, brief: { verdict: 'likely_cause' } });
  const toolsRunBy = ({ output }) =>
    [...output.stderr.matchAll(/"tool":"(\w+)"/g)].map(([, tool]) => tool).sort();
  await until('the log line of the summary', () => toolsRunBy(relief).includes('create_incident_summary'));
  expect(toolsRunBy(worker)).toEqual([
    'fetch_recent_deploys',
    'get_alert_context',
    'get_cluster_state',
    'query_logs',
  ]);
  expect(toolsRunBy(relief)).toEqual(['create_incident_summary', 'list_firing_alerts', 'query_metrics']);
});

test('an alert accepted while Temporal is down is triaged once it is up, even by another API process', async () => {
  const port = await freePort();
  const installation = await install({}, { temporalAddress: `127.0.0.1:${port}` });
  const first = await installation.startApi();
  const id = await first.alert(bodyOf(firing('checkout')));
  expect((await first.get('/readyz')).body).toMatchObject({ ready: false, temporal: 'unreachable' });
  await first.stop('SIGKILL');

  const api = await installation.startApi();
  const temporal = await startTemporal({ dataDir: scratch(), port, headless: true, progress: () => {} });
  cleanUps.push(temporal.stop);
  await installation.startWorker();
  expect((await api.briefed(id)).brief.verdict).toBe('no_data');
});

test('while Postgres is down an alert gets 503, and afterwards 202', async () => {
  const options = { dataDir: scratch(), port: await freePort(), progress: () => {} };
  let postgres = await startPostgres(options);
  cleanUps.push(() => postgres.stop());
  const api = await (await install({}, { postgresUrl: postgres.url })).startApi();
  const send = () => api.post('/webhooks/alertmanager', bodyOf(firing('checkout')));

  await postgres.stop();
  expect(await send()).toMatchObject({ status: 503, body: { error: { code: 'unavailable' } } });
  postgres = await startPostgres(options);
  expect((await send()).status).toBe(202);
});

test.each([
  [503, ['error', 'error', 'failed']],
  [403, ['failed']],
])(
  'a source that answers %i is tried as often as is worth it, and the run waits for a person',
  async (status, outcomes) => {
    const sources = [await prometheusThat(() => ({ status, body: 'no' }))];
    const installation = await install({ sources, triage: { lookAgainAfter: [] } });
    const [api] = await Promise.all([installation.startApi(), installation.startWorker()]);

    const { id, brief } = await api.briefed(await api.alert(bodyOf(firing('checkout'))));
    expect(brief.notChecked).toContainEqual({
      what: 'metrics',
      why: expect.stringContaining(`answered ${status}`),
    });
    const { entries } = (await api.get(`/api/audit?incident=${id}`)).body;
    expect(entries.filter(({ name }) => name === 'query_metrics').map(({ outcome }) => outcome)).toEqual(
      outcomes,
    );

    const review = await until('a review', async () => (await api.incident(id)).reviews[0]);
    expect((await api.post(`/api/incidents/${id}/reviews/${review.id}/continue`)).body.status).toBe(
      'approved',
    );
    await until('a second look', async () =>
      (await api.get(`/api/incidents/${id}/steps`)).body.steps.some(({ key }) => key.startsWith('look-2')),
    );
  },
);

test('an incident whose alerts go quiet closes as idle, and is removed after its retention', async () => {
  const installation = await install({ triage: { lookAgainAfter: [], idleAfter: '1s' }, retention: '1ms' });
  const [api, worker] = await Promise.all([installation.startApi(), installation.startWorker()]);
  const { id, workflowId } = await api.briefed(await api.alert(bodyOf(firing('checkout'))));
  expect(await installation.temporal.workflow.getHandle(workflowId).result()).toBe('idle');
  expect((await api.incident(id)).status).toBe('idle');

  expect((await worker.stop()).code).toBe(0);
  await installation.startWorker();
  await until('its removal', async () => (await api.get(`/api/incidents/${id}`)).status === 404);
  expect(await installation.database.query('SELECT FROM steps UNION ALL SELECT FROM alerts')).toEqual([]);
  expect((await api.get(`/api/audit?incident=${id}`)).body.entries).not.toEqual([]);
});

test('a critical incident is handed to a worker before those that have waited longer', async () => {
  const { startApi, database, temporal, taskQueue } = await install({});
  const api = await startApi();
  const open = async (severity: string, ...services: string[]) => {
    await api.alert(bodyOf(...services.map((service) => firing(service, { labels: { severity } }))));
    await until(
      'Temporal to have them',
      async () => (await database.query('SELECT FROM outbox')).length === 0,
    );
  };
  await open('warning', ...Array.from({ length: 20 }, (_, index) => `service-${index}`));
  await open('critical', 'vault');

  const queue = { namespace: 'default', taskQueue: { name: taskQueue } };
  await until('every task to be queued', async () => {
    const { stats } = await temporal.workflowService.describeTaskQueue({
      ...queue,
      taskQueueType: 1,
      reportStats: true,
    });
    return Number(stats?.approximateBacklogCount) === 21;
  });
  const next = () =>
    temporal.withDeadline(Date.now() + 60_000, () => temporal.workflowService.pollWorkflowTaskQueue(queue));
  // Not just the first: the server may count a task a moment before it has sorted it in.
  const first = [await next(), await next(), await next()];
  expect(first.map(({ workflowExecution }) => workflowExecution?.workflowId)).toContainEqual(
    expect.stringContaining('vault'),
  );
});
