import { resolve } from 'node:path';
import { z } from 'zod';
import { InputError, SourceError } from '../../domain/errors.ts';
import { TimeSettings } from '../files/clock.ts';
import { findReader, wrapReaders } from '../readers.ts';
import type { Source, SourceConnector } from '../source.ts';
import { findFiles, type RecordingFiles } from './folder.ts';
import { loadSource } from './source.ts';

const Settings = z.strictObject({
  type: z.literal('recording'),
  /** The recording's folder. */
  path: z.string().min(1),
  ...TimeSettings.shape,
});

/** Serves a recording as if it were live telemetry. Its files are loaded at the first read. */
export const recordingConnector: SourceConnector<typeof Settings> = {
  settings: Settings,
  open({ path, timezone, dateOrder }, { name, baseDir }) {
    const dir = resolve(baseDir, path);
    let loading: Promise<Source> | undefined;

    async function read<Result>(
      use: (source: Source) => Promise<Result | undefined> | undefined,
    ): Promise<Result> {
      try {
        loading ??= loadSource(name, dir, { timezone, dateOrder });
        const result = await use(await loading);
        if (result === undefined) throw new InputError(`${dir}: the recording has no such data`);
        return result;
      } catch (error) {
        if (!(error instanceof InputError)) throw error;
        // The file may have been mended by the next read.
        loading = undefined;
        throw new SourceError(error.message, { transient: false, cause: error });
      }
    }

    const files = filesIfAny(dir);
    const has = (part: string): boolean => !files || part in files || `${part}Read` in files;
    const source: Source = { name, describe: (request) => read((loaded) => loaded.describe?.(request)) };
    return wrapReaders(source, (_, kind) =>
      has(kind.name)
        ? (request, take) => read((loaded) => findReader(loaded, kind)?.(request, take))
        : undefined,
    );
  },
};

/** A folder that cannot be listed does not stop the start: every read then fails and says why. */
function filesIfAny(dir: string): RecordingFiles | null {
  try {
    return findFiles(dir);
  } catch {
    return null;
  }
}
