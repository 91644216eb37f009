import { checkRecovery } from '../../../activities/actions/check-recovery.ts';
import { newestDeploy } from '../../../activities/actions/preconditions.ts';
import { actionsFor, propose } from '../../../activities/actions/propose.ts';
import { onlyAttempt } from '../../../activities/dependencies.ts';
import { configFrom } from '../../../config/load.ts';
import { openActions } from '../../../connectors/actions/registry.ts';
import { scoped } from '../../../connectors/scope.ts';
import { memoryStore } from '../../../db/in-memory-store.ts';
import { actionWith, briefWith, incidentWith, TIME } from '../../support/notes.ts';

const incident = incidentWith();
const ticket = { name: 'ticket', type: 'jira-issue', url: 'https://jira.example.com', project: 'OPS' };

/** `rows` is what a table holds. Nothing that is written to the database is kept. */
function dependenciesWith({ settings = {}, sources = [], rows = {} }) {
  const config = configFrom(settings);
  const tables = { incidents: [incident], ...rows };
  const query = async (sql: string) => tables[/FROM (\w+)/.exec(sql)?.[1] ?? ''] ?? [];
  return {
    config,
    sources,
    store: memoryStore(incident, [{ labels: { cluster: 'eu-1' } }]),
    database: { query, transaction: (work) => work({ query }) },
    actions: openActions(config.actions, '.'),
    now: () => Date.parse(TIME) + 60_000,
    attempt: onlyAttempt,
  };
}

test.each([
  ['prod', 1],
  ['Prod-EU', 1],
  ['staging', 0],
  [null, 0],
])('an action for prod* and an incident in %s: %d offered', (environment, offered) => {
  const { actions } = dependenciesWith({ settings: { actions: [{ ...ticket, environments: ['prod*'] }] } });
  expect(actionsFor(incidentWith({ environment }), actions)).toHaveLength(offered);
});

test.each([true, false])(
  "a ticket has the model's words only if they are not held (held: %s)",
  async (held) => {
    const dependencies = dependenciesWith({ settings: { actions: [ticket] } });
    const claims = [{ text: 'payments leaks connections', evidence: ['1'] }];
    const explanation = { model: 'small', claims, dropped: [], suspects: null, held };
    await dependencies.store.saveBrief(incident.id, 'first', briefWith({ explanation }));
    const suggestion = { action: 'ticket', parameters: {}, why: 'To follow up' };
    const { request } = await propose(
      incident,
      suggestion,
      { name: 'sitrep', isPerson: false },
      dependencies,
    );
    expect(JSON.stringify(request)).toContain('checkout errors at 8.4%');
    expect(JSON.stringify(request).includes('leaks connections')).toBe(!held);
  },
);

describe.each([{}, { environments: ['prod'] }])('with a source for each cluster, and %j', (scope) => {
  const sourceIn = (cluster: string, version: string, latency: number) =>
    scoped(
      {
        name: cluster,
        readDeploys: async () => ({ deploys: [{ service: 'payments', version, time: TIME }], gaps: [] }),
        readMetrics: async ({ range }) => ({
          series: [{ service: 'payments', metric: 'latency', times: [range.to], values: [latency] }],
          gaps: [],
        }),
      },
      { ...scope, clusters: [cluster] },
    );
  const sources = [sourceIn('us-1', 'v7', 2), sourceIn('eu-1', 'v2', 0.1), sourceIn('us-2', 'v8', 2)];

  test("the newest deploy is that of the incident's cluster", async () => {
    const { deploy } = await newestDeploy('payments', incident, dependenciesWith({ sources }));
    expect(deploy?.version).toBe('v2');
  });

  test('recovery is judged there too', async () => {
    const symptom = {
      ...{ id: '1', kind: 'metric', service: 'payments', metric: 'latency', metricKind: 'latency' },
      ...{ unit: 'seconds', normal: 0.1, observed: 2, normalRange: null, since: TIME, points: [] },
      ...{ digest: 'payments latency at 2 s', source: 'eu-1', query: 'latency', link: null },
    };
    const rows = {
      gates: [{ gate: actionWith({ status: 'done', sentAt: TIME }) }],
      briefs: [{ brief: briefWith({ evidence: [symptom] }) }],
    };
    const recovery = await checkRecovery(incident, 'rollback-1', dependenciesWith({ sources, rows }));
    expect(recovery.status).toBe('cleared');
  });
});
