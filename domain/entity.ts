import { z } from 'zod';

export const EntityKind = z.enum(['service', 'database', 'queue', 'node', 'namespace', 'volume', 'external']);
export type EntityKind = z.infer<typeof EntityKind>;

/** Something that can be at fault. `service` is also the kind of a thing about which no more is known. */
export const Entity = z.object({ kind: EntityKind, name: z.string(), namespace: z.string().optional() });
export type Entity = z.infer<typeof Entity>;

/** `from` depends on `to`. With `same_as`, `from` is another name for `to`, which is the one that is shown. */
export const Relation = z.object({
  from: Entity,
  to: Entity,
  type: z.enum(['calls', 'runs_on', 'belongs_to', 'same_as']),
});
export type Relation = z.infer<typeof Relation>;

/** The name that briefs, sources and recordings use: `payments`, `node/worker-3`, `namespace/shop`. */
export function displayName({ kind, name }: Entity): string {
  return kind === 'node' || kind === 'namespace' ? `${kind}/${name}` : name;
}

/** The inverse of `displayName`. */
export function entityNamed(name: string, kind: EntityKind = 'service'): Entity {
  if (name.startsWith('node/')) return { kind: 'node', name: name.slice('node/'.length) };
  if (name.startsWith('namespace/')) return { kind: 'namespace', name: name.slice('namespace/'.length) };
  return { kind, name };
}
