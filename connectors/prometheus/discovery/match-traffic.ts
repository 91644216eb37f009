import type { Edge, Series } from '../../../domain/telemetry.ts';
import { isPrivate, parseAddress } from './addresses.ts';
import type { Inventory } from './inventory.ts';

/** Probes, and samples taken at other moments, keep the two sides from agreeing exactly. */
const TOLERANCE = 0.1;

/**
 * OpenTelemetry serves its metrics on a port of their own, or pushes them, so no label says where such a service
 * listens. But what is sent to its address is what it receives. Where exactly one service with no known caller
 * receives that much, the address is taken to be its own.
 */
export async function matchByTraffic(
  inventory: Inventory,
  readTraffic: (entities: string[]) => Promise<Series[]>,
): Promise<void> {
  const unresolved = inventory
    .unresolved()
    .filter(({ address }) => isPrivate(parseAddress(address) ?? { host: '.' }));
  if (unresolved.length === 0) return;
  const { services, edges } = inventory.systemMap();
  const called = new Set(edges.map(([, callee]) => callee));
  const uncalled = services.filter(
    (name) => inventory.kindOf(name) === 'service' && !called.has(name) && inventory.listensElsewhere(name),
  );
  const open = unresolved
    .map(({ address, callers }) => {
      const upstream = withCallers(callers, edges);
      return { address, callers, candidates: uncalled.filter((name) => !upstream.has(name)) };
    })
    .filter(({ candidates }) => candidates.length > 0);
  if (open.length === 0) return;

  const series = await readTraffic([
    ...new Set(open.flatMap(({ callers, candidates }) => [...callers, ...candidates])),
  ]);
  const usual = (isWanted: (one: Series) => boolean): number =>
    series.filter(isWanted).reduce((sum, { values }) => sum + median(values), 0);
  const received = new Map(
    uncalled.map((name) => [name, usual(({ service, callee }) => service === name && !callee)]),
  );
  const matches = open.flatMap(({ address, candidates }) => {
    const sent = usual(({ callee }) => callee === address);
    const alike = candidates.filter((name) => Math.abs((received.get(name) ?? 0) - sent) < TOLERANCE * sent);
    return alike.map((name) => ({ address, name }));
  });
  for (const match of matches) {
    const rivals = matches.filter(({ address, name }) => address === match.address || name === match.name);
    if (rivals.length === 1) inventory.addresses.told.set(match.address, match.name);
  }
}

function withCallers(entities: string[], edges: readonly Edge[]): Set<string> {
  const reached = new Set(entities);
  for (const entity of reached)
    for (const [caller, callee] of edges) if (callee === entity) reached.add(caller);
  return reached;
}

function median(values: ArrayLike<number>): number {
  const sorted = Array.from(values)
    .filter((value) => value > 0)
    .sort((a, b) => a - b);
  return sorted[Math.floor(sorted.length / 2)] ?? 0;
}
