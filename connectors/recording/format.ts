import type { Origin } from '../../domain/telemetry.ts';
import type { Answer } from '../readers.ts';
import type { MetricsRequest, SystemMap } from '../source.ts';
import type { RecordingTimes } from './times.ts';

/** How a recording holds one kind of evidence. */
export interface Format<Item = unknown> {
  /** In lower case, and each also found with `.gz`. The first that is there is read. */
  files: string[];
  /** Checks the file now, so that a bad row is an InputError and not a gap in a brief. */
  open(path: string, recording: OpenRecording): Promise<OpenFile<Item>>;
  write(dir: string, items: Item[]): Promise<void>;
}

export interface OpenRecording {
  /** The paths of its files, by part. */
  files: Partial<Record<string, string>>;
  origin: (query: string) => Origin;
  times: RecordingTimes;
  /** Those in its topology. */
  services: string[];
}

/** What the file says of the system, and the source's method for its kind. */
export interface OpenFile<Item> extends Partial<Omit<SystemMap, 'gaps'>> {
  read(this: void, request: MetricsRequest, take: (item: Item) => void): Promise<Answer>;
}
