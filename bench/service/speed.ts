import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { evidenceKinds } from '../../analysis/kinds.ts';
import { readItems } from '../../connectors/readers.ts';
import { readRecording } from '../../connectors/recording/index.ts';
import { count } from '../../domain/text.ts';
import { toIso } from '../../domain/time.ts';
import type { Figure } from '../figure.ts';
import { writeFullerSample } from './fuller-sample.ts';
import { type Measured, measureInTurns, quantile, ratePerSecond, waitFor, type Work } from './measure.ts';
import { alertBody, countRows, type Post, type Rig, SAMPLE, withRig } from './rig.ts';

/** Below 1 for a shorter and noisier run. */
const scaled = (amount: number): number => Math.ceil(amount * Number(process.env.BENCH_SCALE ?? 1));
const WARM_UP = 10;
const TIMED_RUNS = scaled(30);
const INCIDENTS = { turns: 3, each: scaled(150) };
const WARM_UP_INCIDENTS = scaled(150);
const COUNTED_INCIDENTS = 10;
const WORKERS = (process.env.BENCH_WORKERS ?? '1').split(',').map(Number);
const REQUESTS = { turns: 10, each: scaled(3000) };
const WARM_UP_REQUESTS = scaled(10_000);
/** Lets the last incident's steps after its brief finish, and its shared reads lapse. */
const QUIET_MS = 1200;
const EMPTY = 'workflows of five empty activities';

export const sampleSettings = (): object => ({ sources: [{ type: 'recording', path: SAMPLE }] });

/** The sample's alert, for an incident of its own. */
export async function sampleAlerts(): Promise<(environment: string, status?: string) => unknown> {
  const { end } = await readSample();
  return (env, status) => alertBody({ service: 'storefront', env }, toIso(end - 10_000), status);
}

export async function firstBrief(): Promise<Figure[]> {
  const alertIn = await sampleAlerts();
  const measure = (recordingIn: (dir: string) => Promise<string> | string): Promise<Figure> => {
    let path = '';
    return withRig(
      async (dir) => ({ sources: [{ type: 'recording', path: (path = await recordingIn(dir)) }] }),
      async (rig) => {
        const [post] = await Promise.all([rig.startApi(), rig.startWorker(), rig.startEmptyWorker()]);
        return latency(rig, path, (round) => post(alertIn(`one-${round}`)));
      },
    );
  };
  const usual = await measure(() => SAMPLE);
  const { value, baseline } = await measure((dir) => writeFullerSample(join(dir, 'fuller')));
  return [usual, { name: 'The same with a cluster and traces', unit: 'ms', value, baseline }];
}

/** The baseline gets as many workers as Sitrep. */
export async function incidents(): Promise<Figure[]> {
  const alertIn = await sampleAlerts();
  return withRig(sampleSettings, async (rig) => {
    const sides = {
      baseline: () => runEmpty(rig),
      ours: finishingIncidents(rig, await rig.startApi(), alertIn),
    };
    const figures: Figure[] = [];
    let running = 0;
    for (const workers of WORKERS) {
      for (; running < workers; running++) await Promise.all([rig.startWorker(), rig.startEmptyWorker()]);
      for (const warmUp of Object.values(sides)) await ratePerSecond(WARM_UP_INCIDENTS, warmUp);
      const measured = await measureInTurns(INCIDENTS, rig.cpu, sides);
      figures.push(...compare(`Incidents finished by ${count(workers, 'worker')}`, EMPTY, 0.7, measured));
    }
    return [...figures, ...(await countSteps(rig, sides))];
  });
}

export const webhooks = (): Promise<Figure[]> => withRig(sampleSettings, intake);

type AlertIn = Awaited<ReturnType<typeof sampleAlerts>>;

/** Gives the workflow's id. */
type RunWorkflow = () => Promise<string>;

async function runEmpty({ temporal }: Rig): Promise<string> {
  const workflowId = randomUUID();
  await temporal.workflow.execute('empty', { taskQueue: 'empty', workflowId });
  return workflowId;
}

async function latency(
  rig: Rig,
  recording: string,
  send: (round: number) => ReturnType<Post>,
): Promise<Figure> {
  const ours: number[] = [];
  const empty: number[] = [];
  const reads: number[] = [];
  for (let round = 0; round < WARM_UP + TIMED_RUNS; round++) {
    const began = Date.now();
    const [id] = await send(round);
    await sleep(QUIET_MS);
    // From the row's own time, since polling for it would slow what is measured.
    const brief = (): Promise<{ at: string }[]> =>
      rig.database.query('SELECT created_at AS at FROM briefs WHERE incident_id = $1', [id]);
    await waitFor(async () => (await brief()).length > 0);
    ours.push(Date.parse((await brief())[0]?.at ?? '') - began);

    const started = performance.now();
    await runEmpty(rig);
    empty.push(performance.now() - started);
    reads.push((await readSample(recording)).readMs);
  }
  const median = (values: number[]): number => quantile(values.slice(WARM_UP), 0.5);
  return {
    name: 'Webhook to first brief, median',
    unit: 'ms',
    value: median(ours),
    baseline: {
      name: 'five empty activities, plus half the raw reads',
      value: median(empty) + median(reads) / 2,
    },
    target: { atMost: 1.1 },
  };
}

function finishingIncidents(rig: Rig, post: Post, alertIn: AlertIn): RunWorkflow {
  let opened = 0;
  return async () => {
    const environment = `many-${opened++}`;
    const [id] = await post(alertIn(environment));
    await post(alertIn(environment, 'resolved'));
    await waitFor(async () => (await countRows(rig, `outbox WHERE incident_id = '${id}'`)) === 0, 250);
    const workflowId = `incident-storefront-${environment}-${id}`;
    await rig.temporal.workflow.getHandle(workflowId).result();
    return workflowId;
  };
}

/** History events and SQL statements for one workflow. Apart from the timed runs, since logging them costs time. */
async function countSteps(rig: Rig, sides: Record<'ours' | 'baseline', RunWorkflow>): Promise<Figure[]> {
  await rig.database.query("ALTER SYSTEM SET log_statement = 'all'");
  await rig.database.query('SELECT pg_reload_conf()');
  const statements = (): number =>
    rig.postgresLog().match(/LOG: {2}(?:execute |statement: (?!SELECT count\(\*\) FROM outbox WHERE))/g)
      ?.length ?? 0;
  const countFor = async (run: RunWorkflow): Promise<[string, number][]> => {
    const before = statements();
    const ids = await Promise.all(Array.from({ length: COUNTED_INCIDENTS }, run));
    const made = statements() - before;
    const histories = await Promise.all(ids.map((id) => rig.temporal.workflow.getHandle(id).fetchHistory()));
    const events = histories.flatMap((history) => history.events ?? []);
    return [
      ['Activities', events.filter((event) => event.activityTaskScheduledEventAttributes).length],
      ['Workflow tasks', events.filter((event) => event.workflowTaskScheduledEventAttributes).length],
      ['History events', events.length],
      ['SQL statements', made],
    ];
  };
  const baseline = new Map(await countFor(sides.baseline));
  return (await countFor(sides.ours)).map(([name, total]) => ({
    name,
    unit: 'an incident',
    value: total / COUNTED_INCIDENTS,
    baseline: { name: EMPTY, value: (baseline.get(name) ?? 0) / COUNTED_INCIDENTS },
  }));
}

/** Each request is a new alert, for one of 200 services. */
async function intake(rig: Rig): Promise<Figure[]> {
  const startsAt = toIso(Date.now());
  const sendingTo =
    (post: Post): Work =>
    (index) =>
      post(alertBody({ service: `service-${index % 200}`, instance: randomUUID() }, startsAt));
  const [api, bareRoute] = [sendingTo(await rig.startApi()), sendingTo(await rig.startBareRoute())];
  for (const warmUp of [api, bareRoute]) await ratePerSecond(WARM_UP_REQUESTS, warmUp);
  const measured = await measureInTurns(REQUESTS, rig.cpu, { baseline: bareRoute, ours: api });
  return compare('Webhook requests, each committed', 'a bare Fastify route with one INSERT', 0.8, measured);
}

/** The rate, and below it the CPU that one piece of work costs in each part. */
function compare(
  name: string,
  against: string,
  atLeast: number,
  { ours, baseline }: Record<'ours' | 'baseline', Measured>,
): Figure[] {
  const rate = { name: against, value: baseline.perSecond };
  return [
    { name, unit: 'a second', value: ours.perSecond, baseline: rate, target: { atLeast } },
    ...Object.entries(ours.cpu).map(([part, value]) => ({
      name: `  CPU in ${part}`,
      unit: 'ms each',
      value,
      baseline: { name: 'the baseline', value: baseline.cpu[part] ?? 0 },
    })),
  ];
}

/** Reads all of the sample straight from its source, with no analysis. */
async function readSample(recording = SAMPLE): Promise<{ end: number; readMs: number }> {
  const { source } = await readRecording(recording);
  const everything = {
    environment: null,
    range: { from: 0, to: Date.now() },
    signal: new AbortController().signal,
  };
  const began = performance.now();
  const map = await source.describe?.(everything);
  const request = { ...everything, services: map?.services ?? [] };
  await Promise.all(evidenceKinds.map((kind) => readItems(source, kind, request, () => {})));
  return { end: map?.span?.to ?? 0, readMs: performance.now() - began };
}
