import { Citations } from '../analysis/brief/citations.ts';
import { named } from '../analysis/brief/phrases.ts';
import { timeSpan } from '../analysis/brief/quantities.ts';
import { type ChangesDigest, citeDeploy } from '../analysis/changes/kind.ts';
import { type LogChange, logChanges } from '../analysis/logs/changes.ts';
import { citeLog } from '../analysis/logs/observe.ts';
import { citeMetric } from '../analysis/metrics/observe.ts';
import { CLEAR } from '../analysis/metrics/strength.ts';
import type { Evidence } from '../domain/evidence.ts';
import type { LogsDigest } from '../domain/logs-digest.ts';
import type { MetricsDigest } from '../domain/metrics-digest.ts';
import type { Origin } from '../domain/telemetry.ts';
import { clip, oneLine } from '../domain/text.ts';
import { type TimeRange, toIso } from '../domain/time.ts';
import { withoutLinks } from './links.ts';

// What one read gives a model: a few sentences, each of which it can cite.

const MAX_SHIFTS = 12;
const MAX_STEADY = 4;
const MAX_LOG_CHANGES = 8;
const MAX_PATTERNS = 6;
const MAX_DEPLOYS = 8;
const MAX_NAMED = 10;
const MAX_RESULT_LENGTH = 1500;

const LEVELS = ['fatal', 'error', 'warn'];

export function deployEvidence({ deploys, origin }: ChangesDigest, onset: number): Evidence[] {
  const cite = new Citations();
  const distance = ({ time }: { time: string }): number => Math.abs(Date.parse(time) - onset);
  const nearest = deploys.toSorted((a, b) => distance(a) - distance(b)).slice(0, MAX_DEPLOYS);
  for (const deploy of nearest) cite.cite({ citation: citeDeploy(deploy, origin) });
  return cite.evidence;
}

export function metricEvidence({ shifts, steady }: MetricsDigest): Evidence[] {
  const cite = new Citations();
  const telling = shifts.filter(({ strength }) => strength >= CLEAR / 2).slice(0, MAX_SHIFTS);
  for (const measurement of [...telling, ...steady.slice(0, MAX_STEADY)])
    cite.cite({ citation: citeMetric(measurement) });
  return cite.evidence;
}

export function logEvidence(digest: LogsDigest, onset: number): Evidence[] {
  return citedLogs(logChanges(digest, onset).slice(0, MAX_LOG_CHANGES), digest);
}

/** The gravest and commonest lines, changed or not, for a read that asks what a service is saying. */
export function patternEvidence(digest: LogsDigest, onset: number): Evidence[] {
  const split = Math.max(0, Math.floor((onset - digest.start) / digest.stepMs));
  const total = (counts: number[]): number => counts.reduce((sum, lines) => sum + lines, 0);
  const gravity = ({ level }: LogChange): number => (LEVELS.includes(level ?? '') ? 1 : 0);
  const patterns = digest.patterns
    .map(({ counts, ...pattern }): LogChange => {
      const [before, after] = [total(counts.slice(0, split)), total(counts.slice(split))];
      return { ...pattern, kind: 'surge', before, after, since: onset, strength: 0 };
    })
    .sort((a, b) => gravity(b) - gravity(a) || b.after + b.before - a.after - a.before);
  // Counted on both sides of the onset, but not found to have changed there.
  return citedLogs(patterns.slice(0, MAX_PATTERNS), digest).map((one) => ({ ...one, since: null }));
}

/** What a call found as a whole, which is all there is to cite when it found nothing. */
export function resultEvidence(digest: string, origin: Origin, charts: string[] = []): Evidence {
  const text = clip(oneLine(digest), MAX_RESULT_LENGTH);
  return { kind: 'result', id: '', service: '', digest: text, charts, ...origin };
}

/** "payments in the 3 hours from 2026-03-14T11:40:00Z to 2026-03-14T14:40:00Z". */
export function extentOf(services: string[] | null, { from, to }: TimeRange): string {
  const who = services?.slice(0, MAX_NAMED).map(named).join(', ') ?? 'the services of the first pass';
  return `${who} in the ${timeSpan(to - from)} from ${toSecond(from)} to ${toSecond(to)}`;
}

export function toSecond(time: number): string {
  return `${toIso(time).slice(0, 19)}Z`;
}

/** Gives new evidence the next free ids. What the thread knows already keeps the id that it has. */
export function numbered(found: Evidence[], known: Evidence[]): { all: Evidence[]; added: Evidence[] } {
  const identity = ({ kind, service, digest }: Evidence): string =>
    [kind, service, withoutLinks(digest)].join('\n');
  const ledger = new Map(known.map((one) => [identity(one), one]));
  const last = Math.max(0, ...known.map(({ id }) => Number(id)));
  const added: Evidence[] = [];
  const all = found.map((one) => {
    const earlier = ledger.get(identity(one));
    if (earlier) return earlier;
    const fresh = { ...unlinked(one), id: String(last + added.length + 1) };
    ledger.set(identity(one), fresh);
    added.push(fresh);
    return fresh;
  });
  return { all: [...new Set(all)], added };
}

function unlinked(evidence: Evidence): Evidence {
  const digest = withoutLinks(evidence.digest);
  if (evidence.kind !== 'log') return { ...evidence, digest };
  return {
    ...evidence,
    digest,
    template: withoutLinks(evidence.template),
    sample: withoutLinks(evidence.sample),
  };
}

function citedLogs(changes: LogChange[], { origin }: LogsDigest): Evidence[] {
  const cite = new Citations();
  for (const log of changes) {
    cite.cite({
      citation: citeLog(log, origin ?? { source: 'logs', query: 'all lines in range', link: null }),
    });
  }
  return cite.evidence;
}
