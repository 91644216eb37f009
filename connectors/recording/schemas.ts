import { z } from 'zod';
import { Entity, Relation } from '../../domain/entity.ts';
import { Deploy } from '../../domain/telemetry.ts';
import { Timestamp } from '../../domain/timestamp.ts';
import { isRecord } from '../../domain/validation.ts';
import { listOf } from '../alerts/fields.ts';
import { PostedDeploy } from '../alerts/posted-deploy.ts';
import { SeriesNote } from './columns.ts';

const Name = z.string().trim().min(1);
/** People leave the quotes off a version or a build number. */
const Label = z.preprocess((value) => (typeof value === 'number' ? String(value) : value), Name);

const bareKey = (key: string): string => key.toLowerCase().replace(/[\s_-]/g, '');

/** An object as people type it: keys in any case style, and null or "" for an optional key that they leave out. */
function typed<Schema extends z.ZodObject>(schema: Schema): z.ZodType<z.output<Schema>> {
  const keys = new Map(Object.keys(schema.shape).map((key) => [bareKey(key), key]));
  return z.preprocess((value) => {
    if (!isRecord(value)) return value;
    const entries = Object.entries(value).flatMap(([given, item]): [string, unknown][] => {
      const key = keys.get(bareKey(given));
      if (key === undefined) return [];
      return (item === null || item === '') && schema.shape[key] instanceof z.ZodOptional
        ? []
        : [[key, item]];
    });
    return Object.fromEntries(entries);
  }, schema);
}

/** Stops at the first bad member: describing a million of them would take gigabytes. */
function list<Schema extends z.ZodType>(member: Schema): z.ZodType<z.output<Schema>[]> {
  return listOf(member, Infinity).transform(({ members }) => members);
}

export const SeriesFile = list(SeriesNote);

export const DeploysFile: z.ZodType<Deploy[]> = list(
  typed(
    z.object({
      service: Name,
      version: Label,
      time: Timestamp,
      environment: Name.optional(),
      outcome: PostedDeploy.shape.outcome,
      previousVersion: Label.optional(),
      commit: Label.optional(),
      url: Name.optional(),
      commits: Deploy.shape.commits,
    }),
  ),
);

export const TopologyFile = typed(
  z.object({
    edges: list(z.tuple([Name, Name], { error: 'expected ["caller", "callee"]' })),
    entities: list(Entity).optional(),
    relations: list(Relation).optional(),
  }),
);

/** How a read went, where its data alone does not show it. `gaps` says why it failed, or what it missed. */
export const ReadNote = z.object({
  failed: z.boolean().default(false),
  gaps: z.array(z.string()).default([]),
});
export type ReadNote = z.infer<typeof ReadNote>;

export const NoteFile = typed(ReadNote);

export const Truth = typed(
  z.object({
    /** Null for a false alarm. */
    service: Name.nullable(),
    fault: Name.optional(),
    cause: Name.toLowerCase().optional(),
    startedAt: Timestamp.optional(),
    dataset: Name.optional(),
  }),
);
export type Truth = z.infer<typeof Truth>;
