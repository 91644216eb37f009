import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { captureTelemetry } from '../../activities/capture.ts';
import { createPlanActivities } from '../../activities/plan.ts';
import { renderText } from '../../analysis/brief/render.ts';
import type { Config } from '../../config/load.ts';
import { writeRecording } from '../../connectors/recording/write.ts';
import { openSources } from '../../connectors/registry.ts';
import type { Alert } from '../../domain/alert.ts';
import type { Brief } from '../../domain/brief.ts';
import { count, oneLine } from '../../domain/text.ts';
import { SECOND } from '../../domain/time.ts';
import { triage } from '../../workflows/plan.ts';
import { openInMemory } from '../triage-recording.ts';
import { type Search, findPastAlerts, pickCases } from './past-alerts.ts';

/** The `group_wait` of the route that `sitrep init` prints. Nothing later than this is read. */
const DELIVERY = 5 * SECOND;

export interface BacktestOptions extends Search {
  limit: number;
  /** The folder for recordings. */
  save?: string;
}

export interface Case {
  alert: Pick<Alert, 'name' | 'service' | 'environment' | 'startsAt' | 'labels'>;
  brief: Brief;
  recording?: string;
}

/** Triages past alerts one by one, each as of its start. It stores nothing, notifies nobody and asks no model. */
export async function* backtest(
  config: Config,
  options: BacktestOptions,
  say: (note: string) => void,
): AsyncGenerator<Case> {
  say('Looking for alerts');
  const { cases, total } = pickCases(await findPastAlerts(config, options, say), options.limit);
  if (total === 0)
    say(
      'No alert began in that time. Only those that Prometheus, or a ruler that writes ALERTS, evaluates are found',
    );
  if (total > cases.length) say(`Taking ${cases.length} of ${count(total, 'alert')}; --limit takes more`);

  let rest = 0;
  for (const [index, alert] of cases.entries()) {
    // Resting as long as the last case took leaves the servers at least half of their time.
    await sleep(rest);
    say(`[${index + 1}/${cases.length}] ${heading(alert)}`);
    const began = Date.now();
    const result = await triagePast(alert, config, options.save, say);
    rest = Date.now() - began;
    yield result;
  }
}

async function triagePast(
  alert: Alert,
  config: Config,
  save: string | undefined,
  say: (note: string) => void,
): Promise<Case> {
  const { name, service, environment, startsAt, labels } = alert;
  const then = Math.min(Date.parse(startsAt) + DELIVERY, Date.now());
  // Opened anew, so that nothing learnt of another time is remembered.
  const { incident, dependencies } = openInMemory(
    [alert],
    openSources(config.sources, config.baseDir),
    config,
    () => then,
  );
  await triage(createPlanActivities(dependencies), { incidentId: incident.id, look: 1 });
  const latest = await dependencies.store.latestBrief(incident.id);
  if (!latest) throw new Error('The plan ended without a brief');
  const result = { alert: { name, service, environment, startsAt, labels }, brief: latest.brief };
  if (save === undefined) return result;

  const words = [name, service ?? '', environment ?? ''].join(' ').match(/[a-z\d]+/gi) ?? [];
  const recording = join(
    save,
    `${startsAt.slice(0, 19).replaceAll(':', '')}Z-${words.join('-').slice(0, 100)}`,
  );
  // Somebody may have put a truth.json in it since.
  if (existsSync(join(recording, 'alert.json'))) say(`${recording} is there already, and was kept`);
  else {
    const { gaps, truth, ...content } = await captureTelemetry(incident, dependencies);
    await writeRecording(recording, content);
    for (const gap of gaps) say(`Not captured: ${gap}`);
  }
  return { ...result, recording };
}

function heading({ name, service, startsAt }: Case['alert']): string {
  return oneLine(
    `${startsAt.slice(0, 19).replace('T', ' ')} UTC  ${name}${service === null ? '' : ` on ${service}`}`,
  );
}

export function renderCase({ alert, brief, recording }: Case): string {
  return [
    `== ${heading(alert)}`,
    renderText(brief),
    ...(recording ? [`Saved as ${recording}`] : []),
    '',
  ].join('\n');
}

export function renderTally(cases: readonly Case[]): string {
  const named = cases.filter(({ brief }) => brief.verdict === 'likely_cause');
  const sure = named.filter(({ brief }) => brief.suspects[0]?.confidence === 'high');
  return `${count(cases.length, 'alert')}: a likely cause for ${named.length}, ${sure.length} with high confidence`;
}
