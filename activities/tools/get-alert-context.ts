import { evidenceKinds } from '../../analysis/kinds.ts';
import { findReader } from '../../connectors/readers.ts';
import { displayName, type Entity } from '../../domain/entity.ts';
import { groupBy } from '../../domain/group-by.ts';
import type { Incident } from '../../domain/incident.ts';
import type { Edge } from '../../domain/telemetry.ts';
import { count } from '../../domain/text.ts';
import { HOUR, type TimeRange } from '../../domain/time.ts';
import { type Dependencies, requireIncident } from '../dependencies.ts';
import { askSources } from './ask-sources.ts';
import { alertIn, locateSubject } from './own-rule.ts';
import { locateIncident } from './place.ts';
import type { Bounds } from './scope.ts';
import type { Tool } from './tool.ts';

/** The cause shows around the alert. Hours of aftermath would only thin out the samples there. */
const MAX_AFTER_ALERT_MS = HOUR;

export const getAlertContext: Tool<'get_alert_context'> = async (look, dependencies) => {
  const incident = await requireIncident(dependencies.store, look.incidentId);
  const { gaps, ...data } = await buildContext(incident, dependencies);
  const { title, services, edges } = data.context;
  const summary = `${title}: ${count(services.length, 'service')} in scope, ${count(edges.length, 'call')} between them`;
  return {
    status: gaps.length > 0 ? 'partial' : 'found',
    data: { ...data, budgetFrom: look.budgetFrom },
    gaps,
    summary,
    names: data.scope.services,
  };
};

export async function buildContext(
  incident: Incident,
  dependencies: Dependencies,
): Promise<Bounds & { gaps: string[] }> {
  const { config } = dependencies;
  const { lookback, maxLookback, maxServices } = config.triage;
  const { title, summary, severity } = incident;
  const { environment, clusters, namespaces, labels } = await locateIncident(incident, dependencies.store);

  const now = dependencies.now();
  // The sender's clock may run ahead of ours.
  const alertTime = Math.min(Date.parse(incident.startedAt), now);
  const usual = { from: alertTime - lookback, to: Math.min(now, alertTime + MAX_AFTER_ALERT_MS) };
  const { answers, gaps } = await askSources(dependencies, (source, signal) =>
    source.describe?.({ environment, clusters, namespaces, range: usual, signal }),
  );
  const span = answers.map((answer) => answer.span).find((held) => held && overlap(held, usual));
  const range = span ?? usual;

  const configured = Object.entries(config.topology).flatMap(([caller, callees]) =>
    callees.map((callee): Edge => [caller, callee]),
  );
  const edges = distinctEdges([...configured, ...answers.flatMap((answer) => answer.edges)]);
  const listed = answers.flatMap((answer) => answer.services).sort();
  const named = incident.service && knownAs(incident.service, new Set([...listed, ...edges.flat()]));
  const alert = alertIn({ title, labels, service: named, alertTime });
  const { service, relations } = await locateSubject(
    { alert, environment, clusters, namespaces, range: usual },
    listed,
    dependencies,
  );
  relations.push(...answers.flatMap((answer) => answer.relations ?? []));
  const links = [...edges, ...relations.map(({ from, to }): Edge => [displayName(from), displayName(to)])];
  const known = nearestFirst(service, links, listed);
  const services = new Set(known.slice(0, maxServices));
  if (known.length > services.size) {
    gaps.push(`only the ${services.size} nearest of ${known.length} services were read`);
  }

  const beyond = edges.filter((edge) => edge.filter((end) => services.has(end)).length === 1);
  const isRead = (entity: Entity): boolean => services.has(displayName(entity));
  const entities = answers.flatMap((answer) => answer.entities ?? []).filter(isRead);
  return {
    gaps,
    reads: evidenceKinds
      .filter((kind) => dependencies.sources.some((source) => findReader(source, kind)))
      .map(({ tool }) => tool.name),
    ...(span && { dataFrom: span.from }),
    context: {
      ...{ title, summary, service, environment, severity, alertTime, range, labels },
      ...(namespaces.length > 0 && { namespaces }),
      ...(entities.length > 0 && { entities }),
      ...(relations.length > 0 && {
        relations: relations.filter(({ from, to }) => isRead(from) && isRead(to)),
      }),
      ...(clusters.length > 0 && { clusters }),
      services: [...services],
      edges: edges.filter((edge) => edge.every((end) => services.has(end))),
    },
    scope: {
      services: known,
      ...(beyond.length > 0 && { edges: beyond }),
      range: { from: Math.min(range.from, usual.from, alertTime - maxLookback), to: Math.max(range.to, now) },
    },
  };
}

/** An alert may know a service only by its consumer group, its ingress or its public host name. */
function knownAs(name: string, known: Set<string>): string {
  const bare = name.replace(
    /(?:[-_.](?:consumers?|group|cg|queue|ingress|backend))+$|(?:\.[a-z\d-]+){2,}$/,
    '',
  );
  return !known.has(name) && known.has(bare) ? bare : name;
}

function overlap(a: TimeRange, b: TimeRange): boolean {
  return a.from <= b.to && b.from <= a.to;
}

function distinctEdges(edges: Edge[]): Edge[] {
  const calls = edges.filter(([caller, callee]) => caller !== callee);
  return [...new Map(calls.map((edge) => [JSON.stringify(edge), edge])).values()];
}

/** The service, what it depends on, what else is connected to those, and then the rest. */
function nearestFirst(service: string | null, edges: Edge[], others: string[]): string[] {
  const reached = new Set(service === null ? [] : [service]);
  const bothWays = [...edges, ...edges.map(([caller, callee]): Edge => [callee, caller])];
  for (const followed of [edges, bothWays]) {
    const leaving = groupBy(followed, ([from]) => from);
    // A Set's iterator visits what is added on the way, which makes this breadth-first.
    for (const from of reached) for (const [, to] of leaving.get(from) ?? []) reached.add(to);
  }
  return [...new Set([...reached, ...edges.flat(), ...others])];
}
