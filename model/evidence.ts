import { named, timeSpan } from '../analysis/brief/phrases.ts';
import type { LogChange } from '../analysis/logs/changes.ts';
import { isProblem } from '../analysis/logs/level.ts';
import { citeLog } from '../analysis/logs/observe.ts';
import { sum } from '../analysis/statistics.ts';
import type { Brief } from '../domain/brief.ts';
import type { Citation, Evidence } from '../domain/evidence.ts';
import type { LogsDigest } from '../domain/logs-digest.ts';
import type { Origin } from '../domain/telemetry.ts';
import { clip, oneLine } from '../domain/text.ts';
import { type TimeRange, toIso } from '../domain/time.ts';
import type { Fact } from './facts.ts';
import { withoutLinks } from './links.ts';

// Evidence as a thread holds it: an id, once given, means the same in every prompt, answer and brief of that thread.

const MAX_PATTERNS = 6;
const MAX_NAMED = 10;
const MAX_RESULT_LENGTH = 1500;

/** The gravest and commonest lines, changed or not, for a read that asks what a service is saying. */
export function patternCitations(digest: LogsDigest, onset: number): Citation[] {
  const split = Math.max(0, Math.floor((onset - digest.start) / digest.stepMs));
  const gravity = ({ level }: LogChange): number => Number(isProblem(level));
  const origin = digest.origin ?? { source: 'logs', query: 'all lines in range', link: null };
  return (
    digest.patterns
      .map(({ counts, ...pattern }): LogChange => {
        const [before, after] = [sum(counts.slice(0, split)), sum(counts.slice(split))];
        return { ...pattern, kind: 'surge', before, after, since: onset, strength: 0 };
      })
      .sort((a, b) => gravity(b) - gravity(a) || b.after + b.before - a.after - a.before)
      .slice(0, MAX_PATTERNS)
      // Counted on both sides of the onset, but not found to have changed there.
      .map((pattern) => ({ ...citeLog(pattern, origin), since: null }))
  );
}

/** What a call found as a whole, which is all there is to cite when it found nothing. */
export function resultCitation(digest: string, origin: Origin, charts: string[] = []): Citation {
  return { kind: 'result', service: '', digest: clip(oneLine(digest), MAX_RESULT_LENGTH), charts, ...origin };
}

/** "payments in the 3 hours from 2026-03-14T11:40:00Z to 2026-03-14T14:40:00Z". */
export function describeExtent(services: string[] | null, { from, to }: TimeRange): string {
  const who = services?.slice(0, MAX_NAMED).map(named).join(', ') ?? 'the services of the first pass';
  return `${who} in the ${timeSpan(to - from)} from ${toSecond(from)} to ${toSecond(to)}`;
}

export function toSecond(time: number): string {
  return `${toIso(time).slice(0, 19)}Z`;
}

/** Equal for two citations that read the same. */
export function citationKey({ kind, service, digest }: Citation): string {
  return [kind, service, withoutLinks(digest)].join('\n');
}

/** Gives new evidence the next free ids. What the thread knows already keeps the id that it has. */
export function numbered(found: Citation[], known: Evidence[]): { all: Evidence[]; added: Evidence[] } {
  const ledger = new Map(known.map((one) => [citationKey(one), one]));
  const last = Math.max(0, ...known.map(({ id }) => Number(id)));
  const added: Evidence[] = [];
  const all = found.map((one) => {
    const earlier = ledger.get(citationKey(one));
    if (earlier) return earlier;
    const fresh = { ...unlinked(one), id: String(last + added.length + 1) };
    ledger.set(citationKey(one), fresh);
    added.push(fresh);
    return fresh;
  });
  return { all, added };
}

/** A brief that was composed anew, with the thread's ids in place of its own. */
export function renumbered(brief: Brief, known: Evidence[]): Brief {
  const { all } = numbered(brief.evidence, known);
  const ids = new Map(brief.evidence.map(({ id }, index) => [id, all[index]!.id]));
  const recited = <Citing extends { evidence: string[] }>(one: Citing): Citing => {
    return { ...one, evidence: [...new Set(one.evidence.flatMap((id) => ids.get(id) ?? []))] };
  };
  return {
    ...brief,
    headline: recited(brief.headline),
    suspects: brief.suspects.map(recited),
    findings: brief.findings.map(recited),
    ruledOut: brief.ruledOut.map(recited),
    ...(brief.runnerUp && { runnerUp: recited(brief.runnerUp) }),
    evidence: [...new Set(all)],
  };
}

/** The fact behind each piece of evidence. What nothing that was read accounts for can at most be quoted. */
export function factsById(evidence: Evidence[], facts: Fact[]): Map<string, Fact> {
  const byCitation = new Map(facts.toReversed().map((fact) => [citationKey(fact.citation), fact]));
  return new Map(
    evidence.map((one) => {
      const unknown = { citation: one, kind: one.kind, isModelMade: one.kind === 'result' };
      return [one.id, byCitation.get(citationKey(one)) ?? unknown];
    }),
  );
}

function unlinked(citation: Citation): Citation {
  const digest = withoutLinks(citation.digest);
  if (citation.kind !== 'log') return { ...citation, digest };
  return {
    ...citation,
    digest,
    template: withoutLinks(citation.template),
    sample: withoutLinks(citation.sample),
  };
}
