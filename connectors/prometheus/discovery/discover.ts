import type { SourceError } from '../../../domain/errors.ts';
import { groupBy } from '../../../domain/group-by.ts';
import type { TimeRange } from '../../../domain/time.ts';
import type { HttpClient } from '../../http/client.ts';
import { throwIfAllFailed } from '../../read-each.ts';
import { type Dialect, getData, sourceErrorOrThrow } from '../api.ts';
import type { Profile } from '../profile.ts';
import { profilesFor } from '../profiles/index.ts';
import { MAX_QUERY_BYTES, type Matcher, escapeRegex, quote } from '../promql.ts';
import type { PrometheusSettings } from '../settings.ts';
import { Census, type Question, type Sighting } from './census.ts';
import { Inventory, type Sightings } from './inventory.ts';
import { type Section, sectionsIn } from './sections.ts';
import { stem } from './spelling.ts';
import { INFO_METRICS, NAME_LABELS, PLACE_LABELS, factAbout } from './targets.ts';
import {
  CALLS_SHAPE,
  Metadata,
  NOT_SERVED,
  PEER_LABELS,
  SERVED_SHAPE,
  guessCalls,
  guessRequests,
} from './unknown-libraries.ts';

/** What marks the name of a profile that was guessed. */
export const GUESSED = 'guessed from ';

const WHAT = { requests: 'requests', calls: 'calls', metric: 'targets and resources' };

/** Finds out what a server holds: three queries, and one or two more where some library has no profile. */
export async function discover(
  http: HttpClient,
  settings: PrometheusSettings,
  dialect: Dialect,
  request: { scope: readonly Matcher[]; range: TimeRange; signal: AbortSignal },
): Promise<{ inventory: Inventory; gaps: string[] }> {
  const sections = [...profilesFor(settings)].flatMap(([name, profile]) => sectionsIn(name, profile));
  const census = new Census(http, dialect, request);
  const identity = [
    ...(settings.serviceLabel ? [settings.serviceLabel] : []),
    ...NAME_LABELS,
    ...PLACE_LABELS,
  ];
  const failures: SourceError[] = [];
  const ask = (what: string, question: Question): Promise<Sighting[]> =>
    census.ask(question).catch((error: unknown) => {
      const failure = sourceErrorOrThrow(error);
      failures.push(failure);
      census.gaps.push(`${what} were not discovered: ${failure.message}`);
      return [];
    });

  function askFor(type: Section['type']): Promise<Sighting[]> {
    const own = sections.filter((section) => section.type === type);
    const guessing = type === 'calls' && settings.presets;
    return ask(WHAT[type], {
      metrics: [
        ...own.flatMap(({ metrics }) => metrics),
        ...(type === 'metric' && sections.length > 0 ? INFO_METRICS : []),
      ],
      shape: guessing ? CALLS_SHAPE : undefined,
      by: [
        ...identity,
        ...own.flatMap(({ entity = [], labels }) => [...entity, ...labels]),
        ...(guessing ? PEER_LABELS : []),
      ],
      example: type !== 'metric',
    });
  }
  const hadDots = dialect.dots;
  const [requests, anyCalls, metric] = await Promise.all([
    askFor('requests'),
    askFor('calls'),
    askFor('metric'),
  ]);
  const sightings: Sightings = { requests, calls: anyCalls, metric };
  throwIfAllFailed(failures, Object.keys(sightings).length);
  // Grouped without them, labels with dots do not show on metrics whose own names have none.
  if (dialect.dots !== hadDots) sightings.metric = await askFor('metric');

  const known = new Set(sections.flatMap(({ metrics }) => metrics.map(stem)));
  const notServed = new RegExp(`^(?:${NOT_SERVED})$`);
  const isUnknown = (one: Sighting): boolean => !known.has(one.stem) && !notServed.test(one.metric);
  const calls = sightings.calls.filter(isUnknown);
  sightings.calls = sightings.calls.filter((one) => known.has(one.stem));
  let inventory = new Inventory(sections, sightings, settings);

  if (settings.presets) {
    const served = await ask('libraries without a profile', {
      metrics: [],
      shape: SERVED_SHAPE,
      except: NOT_SERVED,
      by: identity,
      example: true,
      matchers: withoutReadJobs(inventory),
    });
    const candidates = {
      ...sightings,
      requests: [...sightings.requests, ...served.filter(isUnknown)],
      calls: [...sightings.calls, ...calls],
    };
    if (calls.length > 0 || served.some(isUnknown)) {
      const metadata = await getData(http, { path: ['metadata'], signal: request.signal }, Metadata).catch(
        (error: unknown) => {
          census.gaps.push(
            `libraries without a profile were read by their names alone: ${sourceErrorOrThrow(error).message}`,
          );
          return {};
        },
      );
      const named = new Inventory(sections, candidates, settings);
      inventory = new Inventory(
        [...sections, ...guessedSections(named, served.filter(isUnknown), calls, metadata)],
        candidates,
        settings,
      );
    }
  }
  return { inventory, gaps: [...new Set(census.gaps)] };
}

function hasRequests({ readings }: Inventory): Set<string> {
  return new Set(
    readings.flatMap(({ entity, signal }) =>
      signal.name === 'requests_per_second' && !signal.callee ? entity : [],
    ),
  );
}

/** Spares the server the jobs in which there is nothing left to find. */
function withoutReadJobs(inventory: Inventory): Matcher[] {
  const read = hasRequests(inventory);
  const jobs = [...groupBy(inventory.targets.all, (target) => factAbout(target, 'job'))].flatMap(
    ([job, targets]) =>
      job !== undefined && targets.every(({ exporter, name }) => exporter ?? read.has(name))
        ? escapeRegex(job)
        : [],
  );
  // A job that does not fit in the query is only looked at in vain.
  let bytes = 0;
  const fitting = jobs.filter((job) => (bytes += Buffer.byteLength(quote(job))) < MAX_QUERY_BYTES * 0.75);
  return fitting.length > 0 ? [['job', '!~', fitting.join('|')]] : [];
}

function guessedSections(
  inventory: Inventory,
  served: Sighting[],
  calls: Sighting[],
  metadata: Metadata,
): Section[] {
  const read = hasRequests(inventory);
  const { targets } = inventory;
  const byOwner = (sightings: Sighting[]): [string | undefined, Sighting[]][] => [
    ...groupBy(
      sightings.filter((one) => !targets.of(one)?.exporter),
      (one) => targets.owner(one),
    ),
  ];
  const guesses = [
    ...byOwner(served).flatMap(([owner = '', own]) => {
      const profile = read.has(owner) ? undefined : guessRequests(own, metadata);
      return profile ? [{ profile, own }] : [];
    }),
    ...byOwner(calls).flatMap(([, own]) => guessCalls(own, metadata).map((profile) => ({ profile, own }))),
  ];
  // Those who share a library share its queries. Nobody else is read by the guess.
  return [...groupBy(guesses, ({ profile }) => JSON.stringify(profile)).values()].flatMap((alike) => {
    const own = new Set(alike.flatMap((guess) => guess.own));
    return alike
      .slice(0, 1)
      .flatMap(({ profile }) => sectionsIn(GUESSED + mainMetric(profile), profile))
      .map((section) => ({ ...section, accepts: (one: Sighting) => own.has(one) }));
  });
}

function mainMetric({ requests, calls }: Profile): string {
  const { duration, count } = requests ?? calls ?? {};
  return duration?.[0] ?? count ?? '';
}
