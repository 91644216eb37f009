import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { readRecording } from '../../connectors/recording/index.ts';
import { toIso } from '../../domain/time.ts';
import type { Figure } from '../figure.ts';
import {
  alertBody,
  countOf,
  type Post,
  quantile,
  ratePerSecond,
  type Rig,
  SAMPLE,
  waitFor,
  withRig,
} from './rig.ts';

const WARM_UP = 10;
const TIMED_RUNS = 30;
const INCIDENTS = { turns: 3, each: 150 };
const REQUESTS = { turns: 10, each: 3000 };
const WARM_UP_REQUESTS = 10_000;
/** Lets the last incident's steps after its brief finish, and its shared reads lapse. */
const QUIET_MS = 1200;

export const sampleSettings = (): object => ({ sources: [{ type: 'recording', path: SAMPLE }] });

/** The sample's alert, for an incident of its own. */
export async function sampleAlerts(): Promise<(environment: string, status?: string) => unknown> {
  const { end } = await readSample();
  return (env, status) => alertBody({ service: 'storefront', env }, toIso(end - 10_000), status);
}

export async function run(): Promise<Figure[]> {
  const alertIn = await sampleAlerts();
  const throughTemporal = await withRig(sampleSettings, async (rig) => {
    const [post] = await Promise.all([rig.startApi(), rig.startWorker(), rig.startEmptyWorker()]);
    return [await latency(rig, post, alertIn), await throughput(rig, post, alertIn)];
  });
  return [...throughTemporal, await withRig(sampleSettings, intake)];
}

type AlertIn = Awaited<ReturnType<typeof sampleAlerts>>;

const runEmpty = ({ temporal }: Rig): Promise<unknown> =>
  temporal.workflow.execute('empty', { taskQueue: 'empty', workflowId: randomUUID() });

async function latency(rig: Rig, post: Post, alertIn: AlertIn): Promise<Figure> {
  const ours: number[] = [];
  const empty: number[] = [];
  const reads: number[] = [];
  for (let round = 0; round < WARM_UP + TIMED_RUNS; round++) {
    const began = Date.now();
    const [id] = await post(alertIn(`one-${round}`));
    await sleep(QUIET_MS);
    // From the row's own time, since polling for it would slow what is measured.
    const brief = (): Promise<{ at: string }[]> =>
      rig.database.query('SELECT created_at AS at FROM briefs WHERE incident_id = $1', [id]);
    await waitFor(async () => (await brief()).length > 0);
    ours.push(Date.parse((await brief())[0]?.at ?? '') - began);

    const started = performance.now();
    await runEmpty(rig);
    empty.push(performance.now() - started);
    reads.push((await readSample()).readMs);
  }
  const median = (values: number[]): number => quantile(values.slice(WARM_UP), 0.5);
  return {
    name: 'Webhook to first brief, median',
    unit: 'ms',
    value: median(ours),
    // Halved, because the target doubles the workflow alone.
    baseline: {
      name: 'five empty activities, plus half the raw reads',
      value: median(empty) + median(reads) / 2,
    },
    target: { atMost: 2 },
  };
}

async function throughput(rig: Rig, post: Post, alertIn: AlertIn): Promise<Figure> {
  let opened = 0;
  const finishIncident = async (): Promise<void> => {
    const environment = `many-${opened++}`;
    const [id] = await post(alertIn(environment));
    await post(alertIn(environment, 'resolved'));
    await waitFor(async () => (await countOf(rig, `outbox WHERE incident_id = '${id}'`)) === 0, 250);
    await rig.temporal.workflow.getHandle(`incident-storefront-${environment}-${id}`).result();
  };
  const [ours, empty] = await ratesInTurn(INCIDENTS, finishIncident, () => runEmpty(rig));
  return {
    name: 'Incidents finished',
    unit: 'a second',
    value: ours,
    baseline: { name: 'workflows of five empty activities', value: empty },
    target: { atLeast: 0.5 },
  };
}

/** Each request is a new alert, for one of 200 services. */
async function intake(rig: Rig): Promise<Figure> {
  const startsAt = toIso(Date.now());
  const sendingTo =
    (post: Post): Work =>
    (index) =>
      post(alertBody({ service: `service-${index % 200}`, instance: randomUUID() }, startsAt));
  const [api, bareRoute] = [sendingTo(await rig.startApi()), sendingTo(await rig.startBareRoute())];
  for (const warmUp of [api, bareRoute]) await ratePerSecond(WARM_UP_REQUESTS, warmUp);
  const [ours, bare] = await ratesInTurn(REQUESTS, api, bareRoute);
  return {
    name: 'Webhook requests, each committed',
    unit: 'a second',
    value: ours,
    baseline: { name: 'a bare Fastify route with one INSERT', value: bare },
    target: { atLeast: 0.5 },
  };
}

type Work = (index: number) => Promise<unknown>;

/** The two sides take turns, so that a machine whose speed drifts favours neither. */
async function ratesInTurn(
  { turns, each }: typeof INCIDENTS,
  ours: Work,
  baseline: Work,
): Promise<[number, number]> {
  const seconds = { ours: 0, baseline: 0 };
  for (let turn = 0; turn < turns; turn++) {
    seconds.baseline += each / (await ratePerSecond(each, baseline));
    seconds.ours += each / (await ratePerSecond(each, ours));
  }
  return [(turns * each) / seconds.ours, (turns * each) / seconds.baseline];
}

/** Reads all of the sample straight from its source, with no analysis. */
async function readSample(): Promise<{ end: number; readMs: number }> {
  const { source } = await readRecording(SAMPLE);
  const everything = {
    environment: null,
    range: { from: 0, to: Date.now() },
    signal: new AbortController().signal,
  };
  const began = performance.now();
  const map = await source.describe?.(everything);
  const request = { ...everything, services: map?.services ?? [] };
  await Promise.all([
    source.readDeploys?.(request),
    source.readLogs?.(request, () => {}),
    source.readMetrics?.(request),
  ]);
  return { end: map?.span?.to ?? 0, readMs: performance.now() - began };
}
