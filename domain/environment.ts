import type { Deploy } from './telemetry.ts';
import { clip, count } from './text.ts';

/** The names of one environment, the first standing for them all. */
const SYNONYMS = [
  ['prod', 'production', 'prd', 'live'],
  ['staging', 'stage', 'stg'],
  ['dev', 'development'],
  ['test', 'testing'],
];
const USUAL_NAME = new Map(SYNONYMS.flatMap((names) => names.map((name) => [name, names[0] ?? name])));
const WORD = /[a-z]+/g;
/** `pre-prod` is not a part of `prod`. */
const NEGATED = /(?<![a-z])(?:pre|non|not)[^a-z]|[^a-z](?:like|mirror|copy|clone)(?![a-z])/;
const MAX_LISTED = 120;

/** One spelling for `Production-EU` and `prod-eu`. */
export function normalEnvironment(name: string): string {
  return name.toLowerCase().replace(WORD, (word) => USUAL_NAME.get(word) ?? word);
}

/** The name as given, and then the others that people write for it. */
export function environmentSpellings(name: string): string[] {
  const lower = name.toLowerCase();
  const names = SYNONYMS.find((synonyms) => lower.match(WORD)?.some((word) => synonyms.includes(word))) ?? [];
  const others = names.map((other) => lower.replace(WORD, (word) => (names.includes(word) ? other : word)));
  return [...new Set([name, normalEnvironment(name), ...others])];
}

/** Whether they are one environment, or one is a part of the other, as `prod-eu-1` is of `production`. */
export function environmentsOverlap(a: string, b: string): boolean {
  const [one, other] = [normalEnvironment(a), normalEnvironment(b)];
  return one === other || isPart(one, other) || isPart(other, one);
}

function isPart(part: string, whole: string): boolean {
  const tiers = part.match(WORD)?.filter((word) => USUAL_NAME.has(word)) ?? [];
  return tiers.length === 1 && tiers[0] === whole && !NEGATED.test(part);
}

/**
 * The deploys that count for an alert, where one that names no environment matches any. The others are owned up to,
 * since no rule knows every pair of names for one place; but not those of a service that also has a match.
 */
export function deploysTo(
  { environment, clusters = [] }: { environment: string | null; clusters?: string[] },
  all: Deploy[],
): { deploys: Deploy[]; gaps: string[] } {
  if (!environment) return { deploys: all, gaps: [] };
  const deploys = all.filter(
    ({ environment: target }) =>
      !target ||
      environmentsOverlap(environment, target) ||
      clusters.some((cluster) => normalEnvironment(cluster) === normalEnvironment(target)),
  );
  const matched = new Set(deploys.map(({ service }) => service));
  const left = all.filter(({ service }) => !matched.has(service));
  if (left.length === 0) return { deploys, gaps: [] };
  const names = left.map(({ service, version, environment: target }) => `${service} ${version} to ${target}`);
  const gap = `left out ${count(left.length, 'deploy')} not to ${environment}: ${clip(names.join(', '), MAX_LISTED)}`;
  return { deploys, gaps: [gap] };
}
