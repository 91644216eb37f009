import { basename, join } from 'node:path';
import type { ClusterObject, Kind, Of } from '../../analysis/cluster/objects.ts';
import { findWorkloads } from '../../analysis/cluster/workloads.ts';
import { errorMessage, InputError } from '../../domain/errors.ts';
import { groupBy } from '../../domain/group-by.ts';
import { clip, count, oneLine } from '../../domain/text.ts';
import { isRecord } from '../../domain/validation.ts';
import { displayPath, readBytes } from '../files/bytes.ts';
import { MIB, readText, refuseLarger, sizeInWords } from '../files/text.ts';
import { Intake } from '../kubernetes/intake.ts';
import type { Format } from './format.ts';
import { JsonItems } from './json-items.ts';
import { writeGzipped } from './rows.ts';

const MAX_JSON_BYTES = 1024 * MIB;
/** YAML is parsed whole, and several times more slowly. */
const MAX_YAML_BYTES = 32 * MIB;
const MAX_OBJECTS = 500_000;
const NOT_A_LIST = 'not a Kubernetes list; save it with kubectl get <kinds> -o json';
/** What kubectl prints beside its output, which a redirect with 2>&1 or a copy from a terminal takes along. */
const CHATTER =
  /^(?:(?:Warning|Error from server[^\n:]*|error): |[$#>] kubectl |No resources found|[EWI]\d{4} \d)[^\n]*\n?/gm;

export const cluster: Format<ClusterObject> = {
  files: ['cluster.json', 'cluster.yaml', 'cluster.yml'],
  async open(path, { origin }) {
    const { objects, gaps } = await readClusterFile(path);
    const byKind = groupBy(objects, ({ kind }) => kind);
    return {
      services: findWorkloads(<K extends Kind>(kind: K) => (byKind.get(kind) ?? []) as Of<K>[]).map(
        ({ entity }) => entity.name,
      ),
      async read(_, take) {
        for (const object of objects) take(object);
        return { gaps, origin: origin(basename(path)) };
      },
    };
  },
  write(dir, objects) {
    const items = objects.map(
      (object, index) => JSON.stringify(object) + (index < objects.length - 1 ? ',' : ''),
    );
    return writeGzipped(
      join(dir, 'cluster.json'),
      ['{"apiVersion":"v1","kind":"List","items":[', ...items, ']}'],
      (line) => line,
    );
  },
};

/** What `kubectl get -o json` or `-o yaml` printed, once or several times over, whatever the file is called. */
export async function readClusterFile(path: string): Promise<{ objects: ClusterObject[]; gaps: string[] }> {
  await refuseLarger(path, MAX_JSON_BYTES);
  const collector = new Collector();
  try {
    if (!(await readAsJson(path, collector))) await readAsYaml(path, collector);
    if (!collector.isKubernetes) throw new InputError(NOT_A_LIST);
  } catch (error) {
    if (!(error instanceof InputError) || error.message.startsWith(displayPath(path))) throw error;
    throw new InputError(
      `${displayPath(path)}${error.message.startsWith('line ') ? ',' : ':'} ${error.message}`,
    );
  }
  return { objects: collector.objects, gaps: [...collector.gaps] };
}

class Collector {
  readonly objects: ClusterObject[] = [];
  readonly gaps = new Set<string>();
  isKubernetes = false;
  readonly #intake = new Intake();
  #seen = 0;

  /** `listKind` is that of a typed list, such as `PodList`, whose items do not say what they are. */
  add(value: unknown, listKind = ''): void {
    if (++this.#seen > MAX_OBJECTS)
      throw new InputError(`more than the limit of ${count(MAX_OBJECTS, 'object')}`);
    if (Array.isArray(value)) return value.forEach((item) => this.add(item));
    if (!isRecord(value)) return;
    const { kind = listKind.replace(/List$/, ''), items } = value;
    if (typeof kind !== 'string') return;
    if (kind.endsWith('List') || Array.isArray(items)) {
      this.isKubernetes ||= kind.endsWith('List') && (items === null || Array.isArray(items));
      for (const item of Array.isArray(items) ? items : []) this.add(item, kind);
    } else if (kind === 'Status') {
      throw new InputError(
        `this is an error from the API server: ${clip(oneLine(String(value.message)), 200)}`,
      );
    } else if (kind !== '' && isRecord(value.metadata)) {
      this.isKubernetes = true;
      const object = this.#intake.read(value, kind);
      if (object) this.objects.push(object);
    }
  }

  /** The text without kubectl's remarks. One about a forbidden kind means that it was not read. */
  strip(text: string): string {
    return text.replace(CHATTER, (remark) => {
      const [, resource] = /cannot list resource "([\w.]{1,60})"/.exec(remark) ?? [];
      if (resource) this.gaps.add(`${resource} were forbidden when the snapshot was saved`);
      return '\n';
    });
  }
}

/** False if it does not begin as JSON does. */
async function readAsJson(path: string, collector: Collector): Promise<boolean> {
  const items = new JsonItems(
    (item, envelope) => collector.add(item, /"kind"\s*:\s*"(\w+List)"/.exec(envelope)?.[1]),
    (value) => collector.add(value),
    (remark) => collector.strip(remark).trim() === '',
  );
  let bytes = 0;
  for await (const chunk of readBytes(path)) {
    if (
      bytes === 0 &&
      !/^\s*[[{]/.test(
        chunk
          .toString('utf8', 0, 8192)
          .replace(/^\ufeff+/, '')
          .replace(CHATTER, ''),
      )
    )
      return false;
    if ((bytes += chunk.length) > MAX_JSON_BYTES)
      throw new InputError(`larger than the limit of ${sizeInWords(MAX_JSON_BYTES)}`);
    items.add(chunk);
  }
  items.end();
  return bytes > 0;
}

async function readAsYaml(path: string, collector: Collector): Promise<void> {
  const saved = await readText(path, MAX_YAML_BYTES);
  const text = collector.strip(saved);
  if (saved.trim() === '') throw new InputError('the file is empty');
  if (text.trim() === '')
    throw new InputError(`it holds only what kubectl said: ${clip(oneLine(saved), 200)}`);
  if (!/^[ -]*kind: /m.test(text)) throw new InputError(NOT_A_LIST);
  const { CORE_SCHEMA, loadAll } = await import('js-yaml');
  // Outputs that were appended to one another have no `---` between them.
  const documents = text.split(/^(?=apiVersion: \S+\nitems:)/m).flatMap((part) => {
    try {
      return loadAll(part, null, { schema: CORE_SCHEMA });
    } catch (error) {
      const { reason, mark } = error as { reason?: string; mark?: { line: number } };
      const line = text.slice(0, text.indexOf(part)).split('\n').length + (mark?.line ?? 0);
      throw new InputError(`line ${line}: not valid YAML: ${oneLine(reason ?? errorMessage(error))}`);
    }
  });
  refuseExpansion(documents, { values: text.length });
  collector.add(documents);
}

/** A few aliases of aliases can stand for billions of values. Without them, each value takes a character or more. */
function refuseExpansion(value: unknown, budget: { values: number }, depth = 0): void {
  if (--budget.values < 0 || depth > 200)
    throw new InputError('its YAML aliases repeat too much, or it is nested too deep');
  if (typeof value === 'object' && value !== null) {
    for (const item of Object.values(value)) refuseExpansion(item, budget, depth + 1);
  }
}
