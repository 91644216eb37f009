import { z } from 'zod';
import type { Edge, Series } from '../domain/telemetry.ts';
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
  return environments.some((pattern) => matches(pattern.toLowerCase(), environment.toLowerCase()));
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

  function guarded<Request extends ReadRequest, Rest extends unknown[], Answer>(
    read: (request: Request, ours: (name: string) => string, ...rest: Rest) => Promise<Answer>,
  ): (request: Request, ...rest: Rest) => Promise<Answer | undefined> {
    return async (request, ...rest) => {
      if (!isRead(scope, request)) return undefined;
      const services = [...new Set(request.services.map(theirs))];
      return read({ ...request, services }, namer(request.services), ...rest);
    };
  }

  const describe = source.describe?.bind(source);
  const readDeploys = source.readDeploys?.bind(source);
  const readLogs = source.readLogs?.bind(source);
  const readMetrics = source.readMetrics?.bind(source);
  return {
    name: source.name,
    describe:
      describe &&
      (async (request) => {
        if (!isRead(scope, request)) return { services: [], edges: [], gaps: [] };
        const map = await describe(request);
        const ours = namer([]);
        const edges = map.edges.map(([caller, callee]): Edge => [ours(caller), ours(callee)]);
        return { ...map, services: [...new Set(map.services.map(ours))], edges };
      }),
    readDeploys:
      readDeploys &&
      guarded(async (request, ours) => {
        const read = await readDeploys(request);
        return (
          read && {
            ...read,
            deploys: read.deploys.map((deploy) => ({ ...deploy, service: ours(deploy.service) })),
          }
        );
      }),
    readLogs:
      readLogs &&
      guarded((request, ours, take) =>
        readLogs(
          request,
          theirNames.size === 0 ? take : (line) => take({ ...line, service: ours(line.service) }),
        ),
      ),
    readMetrics:
      readMetrics &&
      guarded(async (request, ours) => {
        const metrics = request.metrics?.map((metric) => withCallee(metric, theirs));
        const read = await readMetrics({ ...request, metrics });
        return read && { ...read, series: read.series.map((series) => renamed(series, ours)) };
      }),
  };
}

function renamed(series: Series, ours: (name: string) => string): Series {
  const { service, metric, callee } = series;
  return {
    ...series,
    service: ours(service),
    metric: withCallee(metric, ours),
    ...(callee && { callee: ours(callee) }),
  };
}

/** A metric of the calls to one service ends in that service's name. */
function withCallee(metric: string, rename: (name: string) => string): string {
  const at = metric.indexOf('_to_') + '_to_'.length;
  return metric.includes('_to_') ? metric.slice(0, at) + rename(metric.slice(at)) : metric;
}
