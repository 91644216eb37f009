import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { runsIn } from '../../api/reconciler/runs.ts';
import { survey } from '../../api/reconciler/survey.ts';
import { loadConfig } from '../../config/load.ts';
import { errorMessage } from '../../domain/errors.ts';
import { findBreaches } from '../../domain/invariants.ts';
import { historyToJson } from '../release/fixtures.ts';
import { misconduct } from '../support/conduct.ts';
import { replayFailures, type SavedHistory } from '../support/replay.ts';
import type { Stage } from './faults.ts';
import { whereabouts } from './whereabouts.ts';

/** Once the faults have stopped, what makes no progress for this long is stuck. */
const SETTLE_MS = 240_000;

/** Waits until nothing is amiss. Returns what still is, once the list has stopped getting shorter. */
async function settle(amiss: () => Promise<string[]>) {
  let best = { length: Infinity, at: Date.now() };
  for (;;) {
    const found = await amiss().catch((error: unknown) => errorMessage(error));
    if (Array.isArray(found) && found.length < best.length) best = { length: found.length, at: Date.now() };
    if (best.length === 0 || Date.now() - best.at > SETTLE_MS) return [found].flat();
    await sleep(2000);
  }
}

/** All that is wrong after the faults: first with the last incidents still open, then with all of them closed. */
export async function check({ cluster, world, traffic }: Stage) {
  const { database, temporal } = cluster;
  const { acknowledged, api } = traffic;
  const config = await loadConfig(cluster.env.SITREP_CONFIG, {});
  const runs = runsIn(temporal);

  // Without the grace that the reconciler and `sitrep doctor` give.
  async function breaches() {
    const found: string[] = [];
    for await (const { incidents, fault } of survey({ config, database, runs })) {
      if (fault) throw fault;
      for (const facts of incidents) {
        const broken = findBreaches(facts, 0);
        found.push(
          ...broken.map(({ invariant, why }) => `${facts.id} breaks the ${invariant} invariant: ${why}`),
        );
        if (facts.isQueued) found.push(`${facts.id} has news in the outbox`);
        if (facts.status !== 'open' && facts.run === 'running')
          found.push(`${facts.id} is closed and still runs`);
      }
    }
    return found;
  }

  // Chaos may kill one workflow so often that it is flagged, as it should be. A person would then ask for a look.
  async function unflag() {
    const flagged = await database.query<{ id: string }>(
      'SELECT id FROM incidents WHERE stalled_version = version',
    );
    for (const { id } of flagged) await api().post(`/api/incidents/${id}/look-again`);
    return flagged.map(({ id }) => `${id} is flagged`);
  }

  // From what senders and targets can see, so that it does not rest on the invariants alone.
  const finished = new Set<string>();
  async function unfinished() {
    const found: string[] = [];
    for (const { id } of acknowledged.filter((one) => !finished.has(one.id))) {
      const { brief, leadId, actions, reviews, workflowId } = await api().incident(id);
      const run = await runs.status(workflowId);
      const lacks = [
        !brief && 'has no brief',
        !leadId && world.slack.messagesOf(id).length === 0 && 'has no message',
        actions.some(({ status }) => ['pending', 'approved', 'running'].includes(status)) &&
          'has an unfinished action',
        reviews.some(({ status }) => status === 'pending') && 'has a pending review',
        run !== 'completed' && `has a workflow that is ${run}`,
      ].filter(Boolean);
      if (lacks.length === 0) finished.add(id);
      found.push(...lacks.map((lack) => `${id} ${lack}`));
    }
    return found;
  }

  const problems = await settle(async () => [...(await unflag()), ...(await breaches())]);
  problems.push(
    ...(await settle(async () => {
      const open = await database.query<{ id: string }>(`SELECT id FROM incidents WHERE status = 'open'`);
      for (const { id } of open) await api().post(`/api/incidents/${id}/resolve`);
      return [
        ...open.map(({ id }) => `${id} is open`),
        ...(await unflag()),
        ...(await breaches()),
        ...(await unfinished()),
      ];
    })),
  );
  const incidents = await database.query<{ id: string; workflowId: string }>(
    'SELECT id, workflow_id AS "workflowId" FROM incidents',
  );
  for (const { id, workflowId } of incidents) {
    if (problems.some((problem) => problem.startsWith(id)))
      problems.push(await whereabouts(temporal.workflow.getHandle(workflowId)));
  }

  const histories: SavedHistory[] = [];
  for await (const { workflowId, runId, status } of temporal.workflow.list()) {
    const history = await temporal.workflow.getHandle(workflowId, runId).fetchHistory();
    histories.push({ workflowId: `${workflowId}.${runId}`, history });
    // The reconciler would hide this by starting another.
    if (status.name === 'FAILED') {
      const { message } = history.events!.at(-1)!.workflowExecutionFailedEventAttributes!.failure!;
      problems.push(`${workflowId}.${runId} failed: ${message}`);
    }
  }
  const unlisted = incidents.filter(
    (one) => !histories.some(({ workflowId }) => workflowId.startsWith(one.workflowId)),
  );

  const notes = world.slack.messages.map(({ metadata }) => JSON.stringify(metadata));
  problems.push(
    ...unlisted.map(({ id }) => `${id} has no history`),
    ...(await replayFailures(histories)),
    ...misconduct(world.target.requests, traffic.approvals),
    ...notes
      .filter((note, index) => notes.indexOf(note) < index)
      .map((note) => `the note ${note} was posted twice`),
  );
  if (problems.length > 0 && process.env.CHAOS_KEEP)
    await keepEvidence(process.env.CHAOS_KEEP, histories, cluster);

  const repairs: Record<string, number> = {};
  for (const [, name] of cluster.logs().matchAll(/"invariant":"(\w+)"/g))
    repairs[name] = (repairs[name] ?? 0) + 1;
  return {
    problems,
    histories: histories.length,
    changes: world.target.requests.length,
    notes: notes.length,
    repairs,
  };
}

async function keepEvidence(folder: string, histories: SavedHistory[], cluster: Stage['cluster']) {
  mkdirSync(folder, { recursive: true });
  for (const { workflowId, history } of histories)
    writeFileSync(join(folder, `${workflowId}.json`), historyToJson(history));
  writeFileSync(join(folder, 'processes.log'), cluster.logs());
  const audit = await cluster.database.query('SELECT * FROM audit_log ORDER BY id');
  writeFileSync(join(folder, 'audit.jsonl'), audit.map((line) => JSON.stringify(line)).join('\n'));
}
