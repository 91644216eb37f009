import type { Edge } from '../../domain/telemetry.ts';
import { DependencyGraph } from '../ranking/graph.ts';
import { most, quantile, sorted } from '../statistics.ts';
import { usableSamples } from './samples.ts';
import { CLEAR } from './strength.ts';
import type { Judged } from './survey.ts';

/** Two counts of the same requests, taken at either end, agree within this factor. */
const SAME_REQUESTS = 1.2;
/** And two measures of the same trouble within this one. */
const SAME_TROUBLE = 1.5;
const MAX_COMPARED = 200;
/** A host name, an IP address, a URL or anything with a port. */
const ADDRESS = /:\/\/|:\d{2,5}\b|\b\d{1,3}(?:\.\d{1,3}){3}\b|[a-z\d]\.[a-z]{2,}/i;

interface Served {
  name: string;
  /** Whether more is known of it than its requests, such as its CPU. */
  runs: boolean;
  requests: number | undefined;
  /** What each shifted latency or error series adds to a request, by the series' name. */
  added: Map<string, number>;
  /** The least that each latency series took. */
  fastest: Map<string, number>;
}

/**
 * Callers often know a service by an address, and measure it under that name. Two names with the same requests and
 * the same trouble, neither of which calls the other, are one thing. Each pair is the alias, then the service.
 */
export function findAliases(byService: [string, Judged[]][], edges: Edge[], subject: string | null): Edge[] {
  const graph = new DependencyGraph(edges);
  const troubled = byService
    .filter(([, own]) => own.some(({ episode }) => episode?.amount))
    .map(served)
    .filter(({ added }) => added.size > 0)
    .slice(0, MAX_COMPARED);
  return troubled.flatMap((alias): Edge[] => {
    if (alias.name === subject || graph.dependencies(alias.name).length > 0) return [];
    const callers = graph.upstream(alias.name);
    const service = troubled.find((other) => {
      if (other === alias || other.name === subject || callers.has(other.name) || !isSame(alias, other))
        return false;
      if (ADDRESS.test(alias.name) !== ADDRESS.test(other.name)) return ADDRESS.test(alias.name);
      // With names that do not tell, only what is known from the caller alone can be the alias.
      const isBetterKnown =
        !alias.runs && (other.runs || graph.dependencies(other.name).length > 0 || takesLonger(alias, other));
      return (
        isBetterKnown &&
        alias.requests !== undefined &&
        graph.dependents(other.name).some((caller) => callers.get(caller) === 1)
      );
    });
    return service ? [[alias.name, service.name]] : [];
  });
}

function served([name, own]: [string, Judged[]]): Served {
  const inbound = own.filter(({ track }) => !track.meaning.outbound);
  const added = inbound.flatMap(({ track, episode }): [string, number][] =>
    episode?.amount?.perRequest && episode.strength >= CLEAR / 2
      ? [[track.series.metric, episode.amount.perRequest]]
      : [],
  );
  const requests = most(inbound, ({ track }) => track.traffic?.perSample ?? 0) || undefined;
  return {
    name,
    runs: own.some(({ track }) => !['latency', 'errors', 'requests'].includes(track.meaning.topic)),
    requests,
    added: new Map(added),
    fastest: new Map(
      inbound
        .filter(({ track }) => track.meaning.topic === 'latency')
        .map(({ track: { series, meaning } }) => [
          series.metric,
          quantile(sorted(usableSamples(series, meaning).values), 0),
        ]),
    ),
  };
}

/** A caller's clock also runs while the request is on its way. */
function takesLonger(a: Served, b: Served): boolean {
  return (
    a.fastest.size > 0 && [...a.fastest].every(([metric, time]) => time > (b.fastest.get(metric) ?? Infinity))
  );
}

function isSame(a: Served, b: Served): boolean {
  const within = (x: number | undefined, y: number | undefined, factor: number): boolean =>
    x === undefined || y === undefined ? x === y : x < y * factor && y < x * factor;
  const agreeing = [...a.added].filter(([metric, added]) => within(added, b.added.get(metric), SAME_TROUBLE));
  return within(a.requests, b.requests, SAME_REQUESTS) && agreeing.length > a.added.size / 2;
}
