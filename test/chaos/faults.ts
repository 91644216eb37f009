import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { WorkflowHandle } from '@temporalio/client';
import fc from 'fast-check';
import type { Cluster } from './cluster.ts';
import type { Traffic } from './traffic.ts';
import { caughtBy, setTrap, type Trap } from './traps.ts';
import type { Health, World } from './world.ts';

const ILLNESS_MS = 3000;

export interface Stage {
  cluster: Cluster;
  world: World;
  traffic: Traffic;
  /** Seeded: a whole number below `limit`. */
  draw(limit: number): number;
}

interface Fault {
  /** Faults of one lane come one after another, and lanes overlap. */
  lane: string;
  /** How often it comes in a round. Starting a process costs the most. */
  weight: number;
  /** Ends once the fault has struck. */
  strike(stage: Stage): Promise<unknown>;
}

const toProcess = (strike: Fault['strike']): Fault => ({ lane: 'processes', weight: 1, strike });

/** It stays ill until it has let a request down, and for a while at least. */
const ill = (part: keyof World['health'], health: Health): Fault => ({
  lane: part,
  weight: 2,
  async strike({ world, traffic }) {
    const before = world.letDown[part];
    world.health[part] = health;
    await Promise.all([
      sleep(ILLNESS_MS),
      traffic.until(`the ${part} to be asked`, () => world.letDown[part] > before),
    ]);
    world.health[part] = 'well';
    // Or the next illness would follow at once, and nothing would ever get through.
    await sleep(ILLNESS_MS);
  },
});

const crashAfter = (kind: 'change' | 'note') =>
  toProcess(async ({ cluster, world, traffic }) => {
    let sprung = false;
    world.afterWrite = async (written) => {
      if (written !== kind) return;
      sprung = true;
      await Promise.all(cluster.workers.map((worker) => worker.stop('SIGKILL')));
    };
    // Left armed after a miss, it would kill the workers that the checker needs.
    await traffic.until(`a ${kind}`, () => sprung).finally(() => (world.afterWrite = async () => {}));
    await Promise.all([0, 1].map((index) => cluster.restartWorker(index, 'SIGKILL')));
  });

const trapped = (
  trap: Trap,
  then: (id: string, stage: Stage) => Promise<unknown> = async () => {},
): Fault => ({
  lane: trap,
  weight: 2,
  async strike(stage) {
    const { cluster, traffic } = stage;
    await traffic.until('the trap to be set', () => setTrap(cluster.database, trap));
    await then(await traffic.until(`a catch in ${trap}`, () => caughtBy(cluster.database, trap)), stage);
  },
});

const resolve = (id: string, { traffic }: Stage) => traffic.resolve(id);

/** Picks among the running workflows of the latest incidents, which are the busy ones, open or closed. */
const toWorkflow = (
  weight: number,
  act: (handle: WorkflowHandle, stage: Stage) => Promise<unknown>,
): Fault => ({
  lane: 'workflows',
  weight,
  async strike(stage) {
    const { cluster, traffic, draw } = stage;
    await traffic.until('a running workflow', async () => {
      const [victim] = await cluster.database.query<{ id: string }>(
        'SELECT workflow_id AS id FROM incidents ORDER BY position DESC OFFSET $1 LIMIT 1',
        [draw(4)],
      );
      const { status, runId } = await cluster.temporal.workflow.getHandle(victim.id).describe();
      if (status.name !== 'RUNNING') return false;
      await act(cluster.temporal.workflow.getHandle(victim.id, runId), stage);
      return true;
    });
    await sleep(draw(1500));
  },
});

/** To any earlier task, and half of the time without the signals that came since. */
async function reset(handle: WorkflowHandle, { cluster, draw }: Stage) {
  const [{ events }, { runId }] = await Promise.all([handle.fetchHistory(), handle.describe()]);
  const tasks = events!.filter((event) => event.workflowTaskCompletedEventAttributes);
  const SIGNALS = 1;
  await cluster.temporal.workflowService.resetWorkflowExecution({
    namespace: 'default',
    workflowExecution: { workflowId: handle.workflowId, runId },
    workflowTaskFinishEventId: tasks[draw(tasks.length)].eventId,
    resetReapplyExcludeTypes: draw(2) ? [SIGNALS] : [],
    requestId: randomUUID(),
    reason: 'chaos',
  });
}

export const FAULTS = {
  'kill an API': toProcess(({ cluster, draw }) => cluster.restartApi(draw(2), 'SIGKILL')),
  'drain an API': toProcess(({ cluster, draw }) => cluster.restartApi(draw(2), 'SIGTERM')),
  'kill a worker': toProcess(({ cluster, draw }) => cluster.restartWorker(draw(2), 'SIGKILL')),
  'drain a worker': toProcess(({ cluster, draw }) => cluster.restartWorker(draw(2), 'SIGTERM')),
  'kill Postgres': toProcess(({ cluster }) => cluster.crashServer('postgres')),
  'kill Temporal': toProcess(({ cluster }) => cluster.crashServer('temporal')),
  'kill the workers just after a change': crashAfter('change'),
  'kill the workers just after a note': crashAfter('note'),
  'a source hangs': ill('source', 'hanging'),
  'a source fails': ill('source', 'failing'),
  'the model hangs': ill('model', 'hanging'),
  'the model fails': ill('model', 'failing'),
  'the chat loses its answers': ill('chat', 'hanging'),
  'the chat fails': ill('chat', 'failing'),
  'terminate a workflow': toWorkflow(4, (handle) => handle.terminate('chaos')),
  'cancel a workflow': toWorkflow(4, (handle) => handle.cancel()),
  'reset a workflow': toWorkflow(4, reset),
  'resolve as a proposal begins': { ...trapped('before_proposal', resolve), weight: 1 },
  'resolve as a proposal commits': { ...trapped('in_proposal', resolve), weight: 1 },
  'Postgres fails inside join_storm': trapped('join_fails'),
  'Postgres fails inside check_signals': trapped('check_fails'),
  'Postgres fails inside close_incident': trapped('close_fails'),
} satisfies Record<string, Fault>;
export type FaultName = keyof typeof FAULTS;

const NAMES = Object.keys(FAULTS) as FaultName[];

/** Each kind once, and then rounds in which each comes as often as its weight says. The seed decides the order. */
export function drawFaults(amount: number, seed: number): FaultName[] {
  const shuffled = (names: FaultName[], numRuns: number) =>
    fc.sample(fc.shuffledSubarray(names, { minLength: names.length }), { seed, numRuns }).flat();
  const round = NAMES.flatMap((name) => Array<FaultName>(FAULTS[name].weight).fill(name));
  return [...shuffled(NAMES, 1), ...shuffled(round, Math.ceil(amount / round.length))].slice(0, amount);
}
