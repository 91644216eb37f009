import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { messageOf } from '../../domain/errors.ts';
import { bodyOf, firing, resolved } from '../support/alerts.ts';
import { misconduct, type SentApproval } from '../support/conduct.ts';
import { folderWith } from '../support/folder-with.ts';
import { badDeploy } from '../support/telemetry.ts';
import { until } from '../support/until.ts';
import { type Cluster, startCluster } from './cluster.ts';
import { whereabouts } from './whereabouts.ts';
import { type Health, startWorld, type World } from './world.ts';

/** How long an outside system stays ill, and the longest that a fault waits for a write to crash on. */
const ILLNESS_MS = 3000;
const AMBUSH_MS = 15_000;
const ALERT_EVERY_MS = 2500;
const MAX_UNHANDLED = 4;
const OPEN_AT_ONCE = 8;
/** Once the faults have stopped, what makes no progress for this long is stuck. */
const SETTLE_MS = 180_000;

type Fault = (cluster: Cluster, world: World, index: number) => Promise<unknown>;

const ill =
  (part: keyof World['health'], health: Health): Fault =>
  async (_, world) => {
    world.health[part] = health;
    void sleep(ILLNESS_MS).then(() => (world.health[part] = 'well'));
    await sleep(ILLNESS_MS / 4);
  };

const crashAfter =
  (kind: 'change' | 'note'): Fault =>
  async (cluster, world) => {
    let sprung = false;
    world.afterWrite = async (written) => {
      if (written !== kind) return;
      sprung = true;
      await Promise.all(cluster.workers.map((worker) => worker.stop('SIGKILL')));
    };
    await until(`a ${kind}`, () => sprung, AMBUSH_MS).catch(() => {});
    world.afterWrite = async () => {};
    await Promise.all([0, 1].map((index) => cluster.restartWorker(index, 'SIGKILL')));
  };

export const FAULTS = {
  'kill an API': (cluster, _, index) => cluster.restartApi(index, 'SIGKILL'),
  'drain an API': (cluster, _, index) => cluster.restartApi(index, 'SIGTERM'),
  'kill a worker': (cluster, _, index) => cluster.restartWorker(index, 'SIGKILL'),
  'drain a worker': (cluster, _, index) => cluster.restartWorker(index, 'SIGTERM'),
  'kill Postgres': (cluster) => cluster.crashServer('postgres'),
  'kill Temporal': (cluster) => cluster.crashServer('temporal'),
  'kill the workers just after a change': crashAfter('change'),
  'kill the workers just after a note': crashAfter('note'),
  'a source hangs': ill('source', 'hanging'),
  'a source fails': ill('source', 'failing'),
  'the model hangs': ill('model', 'hanging'),
  'the model fails': ill('model', 'failing'),
  'the chat loses its answers': ill('chat', 'hanging'),
  'the chat fails': ill('chat', 'failing'),
} satisfies Record<string, Fault>;
export type FaultName = keyof typeof FAULTS;

/** Every kind comes once in each round, in an order that the seed decides. */
export function drawFaults(amount: number, seed: number): FaultName[] {
  const names = Object.keys(FAULTS) as FaultName[];
  const round = fc.shuffledSubarray(names, { minLength: names.length });
  return fc
    .sample(round, { seed, numRuns: Math.ceil(amount / names.length) })
    .flat()
    .slice(0, amount);
}

/** Makes the faults under a stream of alerts and approvals, then reports what a sender or a target saw go wrong. */
export async function runChaos(faults: FaultName[], main?: string) {
  const dir = folderWith();
  const world = await startWorld();
  const cluster = await startCluster(
    `${dir}/data`,
    world.settingsWith(await badDeploy(dir)),
    world.env,
    main,
  );
  const acknowledged: { alert: ReturnType<typeof firing>; id: string }[] = [];
  const approvals: SentApproval[] = [];
  let turn = 0;
  const api = () => cluster.apis[turn++ % 2];
  const handled = new Set<string>();
  let streaming = true;

  // As Alertmanager does: again until it is acknowledged. Each alert is an incident of its own.
  const sendAlerts = async () => {
    for (let number = 0; streaming; number++) {
      const alert = firing('checkout', { labels: { env: `env-${number}` } });
      acknowledged.push({ alert, id: await until('a 202', () => api().alert(bodyOf(alert)), SETTLE_MS) });
      const old = acknowledged[number - OPEN_AT_ONCE];
      if (old) await until('a 202', () => api().alert(bodyOf(resolved(old.alert))), SETTLE_MS);
      await sleep(ALERT_EVERY_MS);
      // On a slow machine a fixed rate would test the backlog, and nothing else.
      while (streaming && acknowledged.length - handled.size >= MAX_UNHANDLED) await sleep(100);
    }
  };
  // Two of three proposals are approved, with a double click. The rest must never be made.
  const approve = async () => {
    while (streaming) {
      for (const [number, { id }] of acknowledged.entries()) {
        if (handled.has(id)) continue;
        try {
          const [action] = (await api().incident(id)).actions;
          if (action && number % 3 === 2) handled.add(id);
          if (!action || handled.has(id)) continue;
          approvals.push({ incident: id, key: action.request.body.key });
          const clicks = await Promise.all(
            [api(), api()].map((one) => one.post(`/api/incidents/${id}/actions/${action.id}/approve`)),
          );
          if (clicks.some(({ status }) => status < 500)) handled.add(id);
        } catch {
          // That API is down. The next pass tries again.
        }
      }
      await sleep(500);
    }
  };

  try {
    const streams = Promise.all([sendAlerts(), approve()]);
    try {
      for (const [index, name] of faults.entries()) {
        // An outside system's illness lasts into the faults that follow it.
        await FAULTS[name](cluster, world, Math.floor(index / 2) % 2);
        if ((index + 1) % 10 === 0)
          process.stderr.write(`${index + 1} faults, ${acknowledged.length} alerts\n`);
      }
    } finally {
      streaming = false;
      await streams;
    }

    const problems: string[] = [];
    // After the first finding the run has failed, and the rest are only listed.
    const eventually = (what: string, probe: () => Promise<unknown>) =>
      until(what, probe, problems.length > 0 ? 1000 : SETTLE_MS).catch((error) =>
        problems.push(messageOf(error)),
      );
    for (const { id, alert } of acknowledged) {
      await eventually(`a brief for ${id}`, async () => (await api().incident(id)).brief);
      await eventually(`a message for ${id}`, async () => world.slack.messagesOf(id).length > 0);
      await eventually(`the approved change of ${id}`, async () =>
        (await api().incident(id)).actions.every(
          ({ status }) => status !== 'approved' && status !== 'running',
        ),
      );
      await eventually(`${id} to resolve`, () => api().alert(bodyOf(resolved(alert))));
    }
    for (const { id } of acknowledged) {
      const { workflowId } = await until('an answer', () => api().incident(id));
      const handle = cluster.temporal.workflow.getHandle(workflowId);
      const isComplete = async () => (await handle.describe()).status.name === 'COMPLETED';
      await eventually(`${workflowId} to complete`, isComplete);
      if (!(await isComplete())) problems.push(await whereabouts(handle));
    }

    const notes = world.slack.messages.map(({ metadata }) => JSON.stringify(metadata));
    problems.push(
      ...misconduct(world.target.requests, approvals),
      ...notes
        .filter((note, index) => notes.indexOf(note) < index)
        .map((note) => `the note ${note} was posted twice`),
    );
    return {
      faults: faults.length,
      alerts: acknowledged.length,
      changes: world.target.requests.length,
      notes: notes.length,
      problems,
    };
  } finally {
    await cluster.close();
    await world.close();
  }
}
