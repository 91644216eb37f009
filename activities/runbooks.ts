import { resolve } from 'node:path';
import { type Match, matchRunbooks, type Situation } from '../analysis/memory/runbooks.ts';
import type { Config } from '../config/load.ts';
import { WebUrl } from '../connectors/http/settings.ts';
import type { Shelf } from '../connectors/runbooks/folder.ts';
import type { Alert } from '../domain/alert.ts';
import type { RunbookLink } from '../domain/memory.ts';
import { clip, oneLine } from '../domain/text.ts';
import { SECOND } from '../domain/time.ts';
import type { Dependencies } from './dependencies.ts';

/** An edited runbook shows this soon, and a storm's briefs share one look at the folder. */
const FRESH_MS = 10 * SECOND;
const MAX_TITLE = 80;
const MAX_URL = 2000;
const RUNBOOK_KEY = /^runbook(?:[_-]?url)?$/i;

const shelves = new WeakMap<
  Config,
  { read: () => Promise<Shelf>; shelf?: Promise<Shelf>; staleAt: number }
>();

/** The link that an alert itself carries. It is only ever shown. */
export function ownRunbook(alerts: Alert[]): RunbookLink[] {
  const urls = alerts
    .flatMap(({ annotations, labels }) => [...Object.entries(annotations), ...Object.entries(labels)])
    .filter(([key, value]) => RUNBOOK_KEY.test(key) && value.length <= MAX_URL)
    .flatMap(([, value]) => WebUrl.safeParse(value.trim()).data ?? []);
  return urls.slice(0, 1).map((url) => ({
    title: "The alert's own",
    path: null,
    url: new URL(url).href,
    why: 'the alert links it',
  }));
}

export async function runbooksFromFolder(
  situation: Situation,
  dependencies: Dependencies,
): Promise<RunbookLink[]> {
  const { config } = dependencies;
  if (!config.runbooks) return [];
  const { runbooks } = await openShelf(resolve(config.baseDir, config.runbooks.path), dependencies);
  return matchRunbooks(runbooks, situation).map((match) => linkTo(match, config));
}

async function openShelf(dir: string, { config, log, now }: Dependencies): Promise<Shelf> {
  const { runbookReader } = await import('../connectors/runbooks/folder.ts');
  const kept = shelves.get(config) ?? { read: runbookReader(dir), staleAt: 0 };
  shelves.set(config, kept);
  if (kept.shelf && now() < kept.staleAt) return kept.shelf;

  kept.staleAt = Infinity;
  kept.shelf = kept.read().finally(() => (kept.staleAt = now() + FRESH_MS));
  const shelf = await kept.shelf;
  if (shelf.problems.length > 0) log.warn({ problems: shelf.problems }, 'some runbooks were left out');
  return shelf;
}

function linkTo({ runbook, section, why }: Match, { runbooks, redactor }: Config): RunbookLink {
  const { path } = runbook;
  const title = [...new Set([runbook.title, section.heading])].filter(Boolean).join(' › ');
  const url = runbooks?.url === undefined ? null : new URL(runbooks.url);
  if (url) {
    url.pathname = [url.pathname.replace(/\/$/, ''), ...path.split('/').map(encodeURIComponent)].join('/');
    url.hash = section.anchor;
  }
  return {
    title: clip(oneLine(redactor(title)), MAX_TITLE),
    path: section.anchor ? `${path}#${section.anchor}` : path,
    url: url?.href ?? null,
    why,
  };
}
