import { pino } from 'pino';
import { captureIncident } from '../../../activities/capture.ts';
import { onlyAttempt } from '../../../activities/dependencies.ts';
import { createPlanActivities } from '../../../activities/plan.ts';
import { triageRecording } from '../../../cli/triage-recording.ts';
import { configFrom } from '../../../config/load.ts';
import { readRecording, recordingConnector, writeRecording } from '../../../connectors/recording/index.ts';
import { memoryStore } from '../../../db/in-memory-store.ts';
import { SourceError } from '../../../domain/errors.ts';
import { triage } from '../../../workflows/plan.ts';
import { bodyOf, firing } from '../../support/alerts.ts';
import { folderWith } from '../../support/folder-with.ts';

const startedAt = '2026-03-02T09:14:07.412Z';
const incident = {
  ...{ id: 'i', title: 'Slow', summary: null, service: 'web', environment: null, severity: 'warning' },
  ...{ startedAt, openedAt: startedAt },
};
const origin = { source: 'live', query: 'all', link: null };
const ENDINGS = {
  empty: async () => ({ series: [], deploys: [], origin, gaps: [] }),
  partial: async () => ({ series: [], deploys: [], origin, gaps: ['one shard timed out'] }),
  failed: () => Promise.reject(new SourceError('Loki answered 403', { transient: false })),
  not_configured: undefined,
};

const dependenciesWith = (source) => ({
  ...{ config: configFrom({}), log: pino({ level: 'silent' }), now: Date.now, attempt: onlyAttempt },
  ...{ sources: [source], store: memoryStore(incident), database: { query: async () => [] } },
});

async function readsOf(source) {
  const dependencies = dependenciesWith(source);
  await triage(createPlanActivities(dependencies), { incidentId: 'i', look: 1 });
  const { store } = dependencies;
  return {
    statuses: ['query_metrics', 'query_logs', 'fetch_recent_deploys'].map(
      (name) => store.steps.get(`look-1/${name}`)?.status ?? 'not_configured',
    ),
    notChecked: (await store.latestBrief('i')).brief.notChecked,
  };
}

test.each([
  ['empty', 'failed', 'partial'],
  ['failed', 'partial', 'not_configured'],
  ['partial', 'not_configured', 'empty'],
  ['not_configured', 'empty', 'failed'],
])('metrics %s, logs %s and deploys %s replay as they were', async (...statuses) => {
  const [readMetrics, readLogs, readDeploys] = statuses.map((status) => ENDINGS[status]);
  const live = { name: 'live', readMetrics, readLogs, readDeploys };
  const path = folderWith();
  await writeRecording(path, await captureIncident(incident, dependenciesWith(live)));

  const replayed = await readsOf(
    recordingConnector.open({ type: 'recording', path }, { name: 'r', baseDir: '.' }),
  );
  expect(replayed.statuses).toEqual(statuses);
  expect(replayed).toEqual(await readsOf(live));
});

test("triage shows a failed read as not checked, and the alert's own runbook", async () => {
  const path = folderWith();
  const alertBody = bodyOf(firing('web', { annotations: { runbook_url: 'https://wiki.example/a' } }));
  await writeRecording(path, { alertBody, reads: { logs: { failed: true, gaps: ['Loki answered 403'] } } });
  const { brief } = await triageRecording(await readRecording(path));
  expect(brief.notChecked).toContainEqual({ what: 'logs', why: 'Loki answered 403' });
  expect(brief.runbooks).toMatchObject([{ url: 'https://wiki.example/a' }]);
});
