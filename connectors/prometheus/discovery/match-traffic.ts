import type { Edge, Series } from '../../../domain/telemetry.ts';
import { isPrivate, parseAddress } from './addresses.ts';
import type { Inventory } from './inventory.ts';

/** Samples taken at other moments keep the two sides from agreeing exactly. */
const TOLERANCE = 0.1;
/** Scrapes and health checks count as requests too. They are allowed for only where nothing fits without them. */
const PROBES_PER_SECOND = 1.2;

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
  const { told } = inventory.addresses;
  for (const extra of [0, PROBES_PER_SECOND]) {
    const taken = new Set(told.values());
    const matches = open.flatMap(({ address, candidates }) => {
      const sent = usual(({ callee }) => callee === address);
      const fits = (name: string): boolean => {
        const surplus = (received.get(name) ?? 0) - sent;
        return surplus > -TOLERANCE * sent && surplus < TOLERANCE * sent + Math.min(extra, sent / 2);
      };
      return told.has(address)
        ? []
        : candidates.filter((name) => !taken.has(name) && fits(name)).map((name) => ({ address, name }));
    });
    for (const match of matches) {
      const rivals = matches.filter(({ address, name }) => address === match.address || name === match.name);
      if (rivals.length === 1) told.set(match.address, match.name);
    }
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
