import { z } from 'zod';
import { InputError, SourceError } from '../../domain/errors.ts';
import { count } from '../../domain/text.ts';
import { HOUR, toIso } from '../../domain/time.ts';
import type { ReadRequest, SourceConnector } from '../source.ts';
import { FileClock, TimeSettings } from './clock.ts';
import { findLogs } from './find-logs.ts';
import { FormatSettings, ownFormat } from './own-format.ts';
import { sampleRecords, type Scan, scanLog } from './scan-log.ts';
import { MIB } from './text.ts';

const MAX_GAPS_LISTED = 5;
/** A file's clock may run behind its lines', as on a network share. */
const CLOCK_SKEW = HOUR;

const Pattern = z.string().min(1);

export const Settings = z.strictObject({
  type: z.literal('files'),
  paths: z
    .array(z.union([Pattern, z.strictObject({ path: Pattern, service: z.string().min(1).optional() })]))
    .min(1),
  ...TimeSettings.shape,
  ...FormatSettings.shape,
  /** How much text one read takes in, over all files. Past it, files are sampled. */
  maxMebibytes: z.number().positive().default(128),
});

/** Log files on a disk that the worker can read: JSON Lines, logfmt or plain text. */
export const logFilesConnector: SourceConnector<typeof Settings> = {
  settings: Settings,
  open(settings, { name, baseDir }) {
    const patterns = settings.paths.map((entry) => (typeof entry === 'string' ? { path: entry } : entry));
    const own = ownFormat(settings);

    /** Returns the gaps. One unreadable file is a gap; when no file can be read, the read has failed. */
    async function eachFile(
      { range, signal }: Omit<ReadRequest, 'services'>,
      read: (scan: Scan, filesLeft: number) => Promise<string[]>,
    ): Promise<string[]> {
      signal.throwIfAborted();
      const { files, older, gaps } = await findLogs(patterns, baseDir, range.from - CLOCK_SKEW);
      let readable = 0;
      for (const [index, file] of files.entries()) {
        try {
          const clock = new FileClock({ ...settings, modified: file.modified, range });
          gaps.push(...(await read({ file, clock, own, signal }, files.length - index)));
          readable++;
        } catch (error) {
          if (!(error instanceof InputError)) throw error;
          gaps.push(error.message);
        }
      }
      const listed = gaps.slice(0, MAX_GAPS_LISTED);
      if (gaps.length > listed.length) listed.push(count(gaps.length - listed.length, 'more problem'));
      if (readable + older === 0) throw new SourceError(listed.join('; '), { transient: false });
      return listed;
    }

    return {
      name,
      async describe(request) {
        const services = new Set<string>();
        const gaps = await eachFile(request, async (scan) => {
          await sampleRecords(scan, ({ service }) => services.add(service));
          return [];
        });
        return { services: [...services].sort(), edges: [], gaps };
      },
      async readLogs(request, take) {
        const { range } = request;
        const wanted = new Set(request.services);
        let budget = settings.maxMebibytes * MIB;
        // Files come smallest first, so what one leaves of its share goes to the larger ones.
        const gaps = await eachFile(request, async (scan, filesLeft) => {
          const share = Math.max(0, budget) / filesLeft;
          const result = await scanLog(
            { ...scan, wanted },
            range,
            share,
            (line) => wanted.has(line.service) && take(line),
          );
          budget -= result.bytes;
          return result.gaps;
        });
        const query = `${patterns.map(({ path }) => path).join(', ')}, ${toIso(range.from)} to ${toIso(range.to)}`;
        return { gaps, origin: { source: name, query, link: null } };
      },
    };
  },
};
