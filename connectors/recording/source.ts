import { evidenceKinds } from '../../analysis/kinds.ts';
import { SourceError } from '../../domain/errors.ts';
import type { Origin } from '../../domain/telemetry.ts';
import { clip } from '../../domain/text.ts';
import type { TimeSettings } from '../files/clock.ts';
import { readJson } from '../files/text.ts';
import { type AnyReader, mapItems, renameMap, wrapReaders } from '../readers.ts';
import type { Source, SystemMap } from '../source.ts';
import { findFiles, unreadFiles } from './folder.ts';
import type { OpenFile } from './format.ts';
import { formatFor } from './formats.ts';
import { NoteFile, type ReadNote, TopologyFile } from './schemas.ts';
import { readAlertTime } from './times.ts';

const MAX_LISTED = 200;

/** Checks every file now, so that a bad row is an InputError here and not a gap in a brief. */
export async function loadSource(name: string, dir: string, settings: TimeSettings = {}): Promise<Source> {
  const files = findFiles(dir);
  const origin = (query: string): Origin => ({ source: name, query, link: null });
  const topology = files.topology ? await readJson(files.topology, TopologyFile) : { edges: [] };
  const times = { ...settings, alertTime: files.alert ? await readAlertTime(files.alert) : undefined };
  const recording = { files, origin, times, services: [...new Set(topology.edges.flat())] };
  const opened = new Map<string, OpenFile<unknown>>();
  const notes = new Map<string, ReadNote>();
  for (const kind of evidenceKinds) {
    const [path, note] = [files[kind.name], files[`${kind.name}Read`]];
    if (path) opened.set(kind.name, await formatFor(kind).open(path, recording));
    if (note) notes.set(kind.name, await readJson(note, NoteFile));
  }
  const written = mergedMap([topology, ...opened.values()]);
  const spelling = unifiedSpellings(written.services);
  const map = renameMap(written, spelling);
  map.services.sort();
  const unread = unreadFiles(dir, files);
  if (unread.length > 0)
    map.gaps.push(`the recording has files that were not read: ${clip(unread.join(', '), MAX_LISTED)}`);
  const variants = written.services.filter((one) => spelling(one) !== one);

  return wrapReaders({ name, describe: async () => map }, (_, kind) => {
    const asWritten = opened.get(kind.name)?.read;
    const read =
      asWritten && variants.length > 0
        ? mapItems(
            (request, take) => {
              const also = variants.filter((one) => request.services.includes(spelling(one)));
              return asWritten({ ...request, services: [...request.services, ...also] }, take);
            },
            kind,
            (item) => kind.rename(item, spelling),
          )
        : asWritten;
    const note = notes.get(kind.name);
    if (!note) return read;
    const none = {
      origin: origin(`${kind.name}.read.json`),
      gaps: [],
      ...(kind.listedAs && { [kind.listedAs]: [] }),
    };
    return asRecorded(read ?? (async () => none), note);
  });
}

function mergedMap(parts: Partial<SystemMap>[]): SystemMap {
  const edges = parts.flatMap((part) => part.edges ?? []);
  const [entities, relations] = [
    parts.flatMap((part) => part.entities ?? []),
    parts.flatMap((part) => part.relations ?? []),
  ];
  const spans = parts.flatMap(({ span }) => span ?? []);
  const span = {
    from: Math.min(...spans.map(({ from }) => from)),
    to: Math.max(...spans.map(({ to }) => to)),
  };
  return {
    services: [...new Set([...edges.flat(), ...parts.flatMap((part) => part.services ?? [])])],
    edges,
    gaps: [],
    ...(entities.length > 0 && { entities }),
    ...(relations.length > 0 && { relations }),
    ...(span.from <= span.to && { span }),
  };
}

/** The read, ending as its note says: failed, or with gaps. */
function asRecorded(read: AnyReader, { failed, gaps }: ReadNote): AnyReader {
  return async (request, take) => {
    if (failed) throw new SourceError(gaps.join('; ') || 'the read failed', { transient: false });
    const answer = await read(request, take);
    return answer && { ...answer, gaps: [...gaps, ...answer.gaps] };
  };
}

/**
 * One spelling for each service, so that `Payments` in a typed file and `payments` in an export are not two suspects.
 * The lower-case spelling wins, as labels usually have it; failing that, the first.
 */
function unifiedSpellings(names: string[]): (name: string) => string {
  const fold = (name: string): string => name.normalize('NFKC').toLowerCase();
  const chosen = new Map<string, string>();
  for (const name of names) if (name === fold(name) || !chosen.has(fold(name))) chosen.set(fold(name), name);
  const spellings = new Map(names.map((name) => [name, chosen.get(fold(name))]));
  return (name) => spellings.get(name) ?? name;
}
