import type { EvidenceKind } from '../analysis/evidence-kind.ts';
import { evidenceKinds } from '../analysis/kinds.ts';
import type { Entity, Relation } from '../domain/entity.ts';
import { displayName, entityNamed } from '../domain/entity.ts';
import type { Edge, Origin } from '../domain/telemetry.ts';
import type { MetricsRequest, Read, Source, SystemMap } from './source.ts';

// A source's methods, handled without knowing which kind of evidence they read.

export type Answer = Read & { origin?: Origin };

/** The method for any kind. It hands its items to `take`, or lists them in its answer as the kind says. */
export type AnyReader = (
  request: MetricsRequest,
  take: (item: unknown) => void,
) => Promise<Answer | undefined>;

export function findReader(source: Source, { method }: EvidenceKind): AnyReader | undefined {
  return (Reflect.get(source, method) as AnyReader | undefined)?.bind(source);
}

/** The source with each of its reads replaced. `wrap` may add one that it lacks. */
export function wrapReaders(
  source: Source,
  wrap: (read: AnyReader | undefined, kind: EvidenceKind) => AnyReader | undefined,
): Source {
  const wrapped: Source = {
    ...source,
    describe: source.describe?.bind(source),
    locateAlert: source.locateAlert?.bind(source),
    readRule: source.readRule?.bind(source),
  };
  for (const kind of evidenceKinds) {
    const read = wrap(findReader(source, kind), kind);
    if (read) Reflect.set(wrapped, kind.method, read);
  }
  return wrapped;
}

/** Reads one kind, and hands every item to `take` however the source gives them. */
export async function readItems(
  source: Source,
  kind: EvidenceKind,
  request: MetricsRequest,
  take: (item: unknown) => void,
): Promise<Answer | undefined> {
  const answer = await findReader(source, kind)?.(request, take);
  for (const item of listedItems(answer, kind) ?? []) take(item);
  return answer;
}

/** The same read, with each item replaced. */
export function mapItems(read: AnyReader, kind: EvidenceKind, map: (item: unknown) => unknown): AnyReader {
  return async (request, take) => {
    const answer = await read(request, (item) => take(map(item)));
    const listed = listedItems(answer, kind);
    return answer && listed && kind.listedAs ? { ...answer, [kind.listedAs]: listed.map(map) } : answer;
  };
}

function listedItems(answer: Answer | undefined, { listedAs }: EvidenceKind): unknown[] | undefined {
  return answer && listedAs ? (Reflect.get(answer, listedAs) as unknown[] | undefined) : undefined;
}

export function renameMap(map: SystemMap, rename: (name: string) => string): SystemMap {
  const renamed = (entity: Entity): Entity => ({
    ...entity,
    name: entityNamed(rename(displayName(entity))).name,
  });
  return {
    ...map,
    services: [...new Set(map.services.map(rename))],
    edges: map.edges.map(([caller, callee]): Edge => [rename(caller), rename(callee)]),
    ...(map.entities && { entities: map.entities.map(renamed) }),
    ...(map.relations && {
      relations: map.relations.map(({ from, to, type }): Relation => ({
        from: renamed(from),
        to: renamed(to),
        type,
      })),
    }),
  };
}
