import { z } from 'zod';
import { renameCallee } from '../analysis/metrics/kind.ts';
import { environmentSpellings } from '../domain/environment.ts';
import { mapItems, renameMap, wrapReaders } from './readers.ts';
import type { ReadRequest, Source } from './source.ts';

const Name = z.string().trim().min(1);

/** Which incidents a source is for, and what it calls their services. */
export const Scope = z.object({
  environments: z
    .array(Name)
    .min(1)
    .optional()
    .describe(
      'The environments or clusters that it holds, in any letter case. * is a wildcard. Default: all.',
    ),
  clusters: z.array(Name).min(1).optional().describe("Likewise, for the alerts' cluster label."),
  fallback: z.boolean().optional().describe('With environments: also read it for alerts that name none.'),
  serviceNames: z
    .record(Name, Name)
    .refine(
      (names) => new Set(Object.values(names)).size === Object.keys(names).length,
      'two services have the same name in this source',
    )
    .optional()
    .describe("From a service's name in alerts to its name in this source, where they differ."),
});
export type Scope = z.output<typeof Scope>;

/** An alert that names no environment could be from any, so it gets no source that is kept for some. */
export function isFor({ environments, fallback = false }: Scope, environment: string | null): boolean {
  if (environments === undefined) return true;
  if (environment === null) return fallback;
  const spellings = environmentSpellings(environment.toLowerCase());
  return environments.some((pattern) => spellings.some((name) => matches(pattern.toLowerCase(), name)));
}

/** The gap of a source that tells environments apart by a label, when the alert gives it none to go by. */
export function acrossEnvironments(system: string): string {
  return `the alert names no environment, so ${system} was read across all of them`;
}

/** An alert that names an environment and no cluster gets all the clusters of that environment. */
function isRead(
  scope: Scope,
  { environment, clusters = [] }: Pick<ReadRequest, 'environment' | 'clusters'>,
): boolean {
  if (!isFor(scope, environment)) return false;
  if (scope.clusters === undefined) return true;
  if (clusters.length === 0) return scope.environments !== undefined || scope.fallback === true;
  return clusters.some((cluster) => isFor({ environments: scope.clusters }, cluster));
}

/** Without a regex, which several wildcards would make slow. */
function matches(pattern: string, text: string): boolean {
  const [head = '', ...middle] = pattern.split('*');
  const tail = middle.pop();
  if (tail === undefined) return text === head;
  let at = head.length;
  for (const part of middle) {
    const found = text.indexOf(part, at);
    if (found < 0) return false;
    at = found + part.length;
  }
  return text.startsWith(head) && text.endsWith(tail) && at <= text.length - tail.length;
}

/** The source under the services' own names, and as if it were not configured for other environments. */
export function scoped(source: Source, scope: Scope): Source {
  const theirNames = new Map(Object.entries(scope.serviceNames ?? {}));
  const theirs = (service: string): string => theirNames.get(service) ?? service;

  /** Answers come back under the name that was asked for. */
  function namer(asked: string[]): (name: string) => string {
    const ourNames = new Map([...theirNames.keys(), ...asked].map((service) => [theirs(service), service]));
    return (name) => ourNames.get(name) ?? name;
  }

  const describe = source.describe?.bind(source);
  return {
    ...wrapReaders(
      source,
      (read, kind) =>
        read &&
        (async (request, take) => {
          if (!isRead(scope, request)) return undefined;
          if (theirNames.size === 0) return read(request, take);
          const services = [...new Set(request.services.map(theirs))];
          const metrics = request.metrics?.map((metric) => renameCallee(metric, theirs));
          const focus = request.focus && {
            ...request.focus,
            service: request.focus.service && theirs(request.focus.service),
          };
          const ours = namer(request.services);
          return mapItems(read, kind, (item) => kind.rename(item, ours))(
            { ...request, services, metrics, focus },
            take,
          );
        }),
    ),
    async locateAlert(request) {
      const read = isRead(scope, request) ? await source.locateAlert?.(request) : undefined;
      return read && { ...read, subject: read.subject && namer([])(read.subject) };
    },
    readRule: async (request) => (isRead(scope, request) ? source.readRule?.(request) : undefined),
    describe:
      describe &&
      (async (request) =>
        isRead(scope, request)
          ? renameMap(await describe(request), namer([]))
          : { services: [], edges: [], gaps: [] }),
  };
}
