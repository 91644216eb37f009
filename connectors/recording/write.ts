import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { z } from 'zod';
import type { EvidenceKind } from '../../analysis/evidence-kind.ts';
import { evidenceKinds } from '../../analysis/kinds.ts';
import { Entity, Relation } from '../../domain/entity.ts';
import { InputError } from '../../domain/errors.ts';
import { Edge } from '../../domain/telemetry.ts';
import { fileError } from '../files/bytes.ts';
import { FILES, findFiles } from './folder.ts';
import { formatFor } from './formats.ts';
import { ReadNote, type Truth } from './schemas.ts';

/** Where a kind's items stand in a capture, and in a recording's content: `series`, `logs`, `deploys`. */
export function contentKey({ name, listedAs }: EvidenceKind): string {
  return listedAs ?? name;
}

/** An incident's telemetry on its way from the API to a recording. A part that could not be read is absent. */
export const Capture = z.object({
  ...Object.fromEntries(evidenceKinds.map((kind) => [contentKey(kind), z.array(kind.item).optional()])),
  alertBody: z.unknown(),
  edges: z.array(Edge),
  entities: z.array(Entity).optional(),
  relations: z.array(Relation).optional(),
  /** By the name of the kind. A read that has no note and no data was not configured. */
  reads: z.record(z.string(), ReadNote.optional()),
  /** From feedback. Its service is null for a false alarm. */
  truth: z.object({ service: z.string().nullable() }).optional(),
  gaps: z.array(z.string()),
});
export type Capture = z.infer<typeof Capture> & Record<string, unknown>;

/** A part that is left out gets no file, and replays as "not configured" unless `reads` says that it failed. */
export interface RecordingContent extends Partial<
  Pick<Capture, 'edges' | 'entities' | 'relations' | 'reads'>
> {
  alertBody: unknown;
  truth?: Truth;
  /** Each kind's items, under its `contentKey`. */
  [part: string]: unknown;
}

/** Refuses a folder that holds a recording already: old and new files would mix. */
export async function writeRecording(dir: string, content: RecordingContent): Promise<void> {
  const { alertBody, edges, entities, relations, truth } = content;
  const writeJson = (name: string, value: unknown): Promise<void> =>
    writeFile(join(dir, name), `${JSON.stringify(value, null, 2)}\n`);

  await mkdir(dir, { recursive: true }).catch((error: unknown) => Promise.reject(fileError(dir, error)));
  if (Object.keys(findFiles(dir)).length > 0) {
    throw new InputError(`${dir}: there is a recording here already; remove it or choose another folder`);
  }
  for (const kind of evidenceKinds) {
    const items = content[contentKey(kind)] as unknown[] | undefined;
    if (items) await formatFor(kind).write(dir, items);
    const { failed = false, gaps = [] } = content.reads?.[kind.name] ?? {};
    // Where no items make no file, only a note can tell "none" from "no source".
    if (failed || gaps.length > 0 || (items && !findFiles(dir)[kind.name]))
      await writeJson(`${kind.name}.read.json`, { failed, gaps });
  }
  if (edges) await writeJson(FILES.topology, { edges, entities, relations });
  if (truth) await writeJson(FILES.truth, truth);
  // Last, so that a folder left half written is not taken for a recording.
  await writeJson(FILES.alert, alertBody);
}
