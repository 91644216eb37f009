import { Context } from '@temporalio/activity';
import { TestWorkflowEnvironment } from '@temporalio/testing';
import { startTemporal } from '../../../cli/stack/index.ts';
import { MINUTE } from '../../../domain/time.ts';
import { UntimedWorker } from '../../../workers/worker.ts';
import { folderWith } from '../../support/folder-with.ts';
import { builtWorkflows, quietenTemporal, replayFailures, type SavedHistory } from '../../support/replay.ts';
import { Scenario, TASK_QUEUE } from './scenario.ts';

const RUNS = Number(process.env.SHUFFLE_RUNS ?? 40);
const FIRST_SEED = Number(process.env.SHUFFLE_SEED ?? 1);
const AT_ONCE = 10;
/** Each has a server and a worker of its own. */
const BATCH = 100;

beforeAll(quietenTemporal);

const batches = Array.from({ length: Math.ceil(RUNS / BATCH) }, (_, batch) => ({
  from: FIRST_SEED + batch * BATCH,
  to: FIRST_SEED + Math.min(RUNS, (batch + 1) * BATCH) - 1,
}));

test.each(batches)(
  'seeds $from to $to: in any order of activities, signals and timers, an incident finishes its work and replays',
  async ({ from, to }) => {
    // A real server. The one that skips time refuses to cancel a timer or an activity that has just finished, and
    // then never hands out that workflow's task again: the very races that this test is for.
    const temporal = await startTemporal({ dataDir: folderWith(), progress: () => {}, headless: true });
    const server = await TestWorkflowEnvironment.createFromExistingServer({ address: temporal.address });
    try {
      const { histories, problems } = await play(server, from, to);
      expect(histories.length).toBeGreaterThan(to - from);
      expect([...problems, ...(await replayFailures(histories))]).toEqual([]);
    } finally {
      await server.teardown().finally(() => temporal.stop());
    }
  },
  30 * MINUTE,
);

async function play(server: TestWorkflowEnvironment, from: number, to: number) {
  const scenarios = Array.from(
    { length: to - from + 1 },
    (_, index) => new Scenario(from + index, server.client),
  );
  const current = () =>
    scenarios.find(({ id }) => id === Context.current().info.workflowExecution?.workflowId)!;
  const worker = await UntimedWorker.create({
    ...builtWorkflows(),
    connection: server.nativeConnection,
    taskQueue: TASK_QUEUE,
    workflowFailureErrorTypes: { '*': ['Error'] },
    activities: Object.fromEntries(
      Object.keys(scenarios[0].stubs).map((name) => [
        name,
        (...args: unknown[]) => current().run(name, args),
      ]),
    ),
  });

  const queue = scenarios.values();
  const playInTurn = async () => {
    for (const scenario of queue) await scenario.play();
  };
  await worker.runUntil(() => Promise.all(Array.from({ length: AT_ONCE }, playInTurn)));

  const histories: SavedHistory[] = [];
  const problems: string[] = [];
  for (const scenario of scenarios) {
    const { id, runIds } = scenario;
    problems.push(...[...scenario.problems, ...scenario.leftUndone()].map((problem) => `${id}: ${problem}`));
    for (const runId of runIds) {
      const history = await server.client.workflow.getHandle(id, runId).fetchHistory();
      histories.push({ workflowId: id, history });
      const last = history.events!.at(-1)!;
      const next = last.workflowExecutionContinuedAsNewEventAttributes?.newExecutionRunId;
      if (next) runIds.add(next);
      const failure = last.workflowExecutionFailedEventAttributes?.failure;
      if (failure) problems.push(`${id} failed: ${failure.message}`);
    }
  }
  return { histories, problems };
}
