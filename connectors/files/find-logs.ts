import { open, stat } from 'node:fs/promises';
import { basename, dirname } from 'node:path';
import { glob } from 'tinyglobby';
import { InputError } from '../../domain/errors.ts';
import { serviceOfContainer } from '../../domain/workload.ts';
import { fileError, HEAD_BYTES, isGzip, readBytes } from './bytes.ts';
import { decode, sniffUtf16 } from './encoding.ts';

/** What logrotate and logging libraries add to a file's name. */
const ROTATIONS = ['.gz', '.[0-9]*', '-[0-9]*'];

interface LogPath {
  path: string;
  service?: string;
}

export interface LogFile {
  path: string;
  /** For the lines that name none. */
  service: string;
  /** Whether the settings gave that name. */
  named: boolean;
  /** Whether its name says that many programs write to it. */
  shared: boolean;
  size: number;
  modified: number;
  /** Whether reading can begin at any byte. */
  seekable: boolean;
}

interface FoundLogs {
  /** Those written since `since`, smallest first. */
  files: LogFile[];
  /** How many files were left out as too old. */
  older: number;
  gaps: string[];
}

/** The files that the patterns match, with their rotated copies. A file that two patterns match belongs to the first. */
export async function findLogs(patterns: LogPath[], baseDir: string, since: number): Promise<FoundLogs> {
  const found: FoundLogs = { files: [], older: 0, gaps: [] };
  const seen = new Set<string>();
  for (const { path: pattern, service } of patterns) {
    const rotated = pattern.endsWith('*') ? [] : ROTATIONS.map((suffix) => pattern + suffix);
    const paths = await glob([pattern, ...rotated], {
      cwd: baseDir,
      absolute: true,
      expandDirectories: false,
    });
    if (paths.length === 0) found.gaps.push(`no readable file matches ${pattern}`);
    for (const path of paths.sort()) {
      try {
        const { dev, ino, size, mtimeMs } = await stat(path);
        // A link such as `current.log` must not count its lines twice.
        if (seen.has(`${dev}:${ino}`)) continue;
        seen.add(`${dev}:${ino}`);
        if (mtimeMs < since) {
          found.older++;
          continue;
        }
        await refuseJsonDocument(path);
        found.files.push({
          path,
          service: service ?? serviceOfFile(path),
          named: service !== undefined,
          shared: service === undefined && SHARED_LOG.test(serviceOfFile(path)),
          size,
          modified: mtimeMs,
          seekable: await isSeekable(path),
        });
      } catch (error) {
        found.gaps.push(fileError(path, error).message);
      }
    }
  }
  found.files.sort((a, b) => a.size - b.size);
  return found;
}

/** An array with anything but a whole record on each line, or a record that is spread over lines. */
const JSON_DOCUMENT = /^(?:\[[ \t]*\{\s*"|(?:\[\s*)?\{[ \t]*[\r\n]\s*")/;

/** Read line by line, such a file would seem to hold one record, or one for each field. */
async function refuseJsonDocument(path: string): Promise<void> {
  for await (const chunk of readBytes(path)) {
    if (!JSON_DOCUMENT.test(decode(chunk.subarray(0, HEAD_BYTES)).trimStart())) return;
    throw new InputError(
      `${basename(path)}: a JSON array, or indented JSON; write one object a line, as jq -c does`,
    );
  }
}

async function isSeekable(path: string): Promise<boolean> {
  const file = await open(path);
  try {
    const { buffer, bytesRead } = await file.read(Buffer.alloc(HEAD_BYTES));
    const head = buffer.subarray(0, bytesRead);
    return !isGzip(head) && !sniffUtf16(head);
  } finally {
    await file.close();
  }
}

const SHARED_LOG = /^(?:syslog|messages|journal|journald|journalctl|daemon|user|system|all|everything)$/i;
/** The kubelet's two places: `containers/<pod>_<namespace>_<container>-<id>.log`, `pods/<namespace>_<pod>_<uid>/<container>/0.log`. */
const KUBELET_PATHS = [
  /(?:^|\/)([^_/]+)_[^_/]+_([^/]+)-[\da-f]{64}\.log[^/]*$/,
  /(?:^|\/)[^_/]+_([^_/]+)_[^_/]+\/([^/]+)\/\d+\.log[^/]*$/,
];
const NAME_SUFFIX =
  /(?:\.(?:gz|log|txt|jsonl?|ndjson|out|err|error|access|\d+)|[-_.]\d{4}-?\d\d-?\d\d(?:[-_T]?\d+){0,3})$/i;

/** `payments.log.2.gz` and `payments-2026-03-14.log` are both `payments`. */
export function serviceOfFile(path: string): string {
  let name = basename(path);
  const [, pod, container] = KUBELET_PATHS.map((layout) => layout.exec(path)).find(Boolean) ?? [];
  const inPod = serviceOfContainer(pod, container);
  if (inPod) return inPod;
  while (NAME_SUFFIX.test(name)) name = name.replace(NAME_SUFFIX, '');
  // Such a name says nothing, and the folder's does: `payments/0.log`, `payments/error.log`.
  return /^(?:\d*|current|access|error|std(?:out|err))$/i.test(name) ? basename(dirname(path)) : name;
}
