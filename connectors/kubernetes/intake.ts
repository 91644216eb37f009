import { createHmac, randomBytes } from 'node:crypto';
import { formatAddress, parseAddresses } from '../../analysis/cluster/addresses.ts';
import { ClusterObject, KINDS, type PodSpec } from '../../analysis/cluster/objects.ts';
import { CONCEALED } from '../../analysis/cluster/rollouts.ts';
import { InputError } from '../../domain/errors.ts';
import { TO_FIRST_FAULT } from '../../domain/json-size.ts';
import { clip, oneLine } from '../../domain/text.ts';
import { formatPath, isRecord } from '../../domain/validation.ts';

/** Never stored, so a mark cannot be checked against a guess. */
const KEY = randomBytes(32);
const MAX_REMEMBERED = 20_000;
/** The API's own limit, which keeps a made-up name from filling a digest. */
const MAX_NAME = 253;
const SECRET_NAME = /pass|pwd|secret|token|key|auth|cred|cert|sign|salt|pin\b/i;

/**
 * Turns what the API server or a file holds into the objects that Sitrep keeps: only the listed fields, and of
 * literal settings only addresses and ports. Any other value becomes a mark that shows only whether two are equal.
 */
export class Intake {
  readonly #concealed = new Map<string, string>();

  /** Undefined for a kind that Sitrep does not read. `kind` is for an item of a typed list, which names none. */
  read(raw: unknown, kind?: string): ClusterObject | undefined {
    if (!isRecord(raw)) return undefined;
    raw.kind ??= kind;
    if (typeof raw.kind !== 'string' || !KINDS.has(raw.kind) || isForeign(raw.apiVersion)) return undefined;
    let parsed = ClusterObject.safeParse(raw, TO_FIRST_FAULT);
    // Go writes an empty list as null in places, and so does YAML.
    if (!parsed.success) parsed = ClusterObject.safeParse(withoutNulls(raw), TO_FIRST_FAULT);
    const name = isRecord(raw.metadata) && typeof raw.metadata.name === 'string' ? raw.metadata.name : '';
    if (!parsed.success || (name.length > MAX_NAME && raw.kind !== 'Event')) {
      const [issue] = parsed.error?.issues ?? [];
      const problem = issue
        ? `${formatPath(issue.path)}: ${issue.message}`
        : `its name is longer than ${MAX_NAME} characters`;
      throw new InputError(oneLine(`${`${raw.kind} ${clip(name, 80)}`.trim()}: ${clip(problem, 200)}`));
    }
    const object = parsed.data;
    if (object.kind === 'Pod') this.#conceal(object.spec);
    else if ('spec' in object && 'template' in object.spec && object.spec.template)
      this.#conceal(object.spec.template.spec);
    return object;
  }

  #conceal({ containers, initContainers }: PodSpec): void {
    for (const container of [...containers, ...initContainers]) {
      for (const variable of container.env) variable.value &&= this.#value(variable.name, variable.value);
      container.command = this.#words(container.command, true);
      container.args = this.#words(container.args, false);
      for (const probe of [container.livenessProbe, container.readinessProbe, container.startupProbe]) {
        if (probe?.exec) probe.exec.command = this.#words(probe.exec.command, true);
        if (probe?.httpGet?.path) probe.httpGet.path = probe.httpGet.path.replace(/\?.*/s, '');
      }
    }
  }

  /** Keeps the program, and the names of long flags. A short flag may have its value attached, as in `-pSECRET`. */
  #words(words: string[], beginsWithProgram: boolean): string[] {
    return words.map((word, index) => {
      if (index === 0 && beginsWithProgram && /^[\w./-]{1,100}$/.test(word)) return word;
      const [, flag, value] = /^(--[a-z][\w.-]{0,60}|-D[\w.-]{1,60}(?==))(?:=(.*))?$/s.exec(word) ?? [];
      if (!flag) return this.#mark(word);
      return value === undefined ? flag : `${flag}=${this.#value(flag, value)}`;
    });
  }

  #value(name: string, value: string): string {
    if (value.startsWith(CONCEALED)) return value;
    const key = `${name}=${value}`;
    let kept = this.#concealed.get(key);
    if (kept === undefined) {
      if (this.#concealed.size >= MAX_REMEMBERED) this.#concealed.clear();
      this.#concealed.set(key, (kept = reduce(name, value) ?? this.#mark(value)));
    }
    return kept;
  }

  #mark(value: string): string {
    if (value.startsWith(CONCEALED)) return value;
    return `${CONCEALED} ${createHmac('sha256', KEY).update(value).digest('hex').slice(0, 6)}>`;
  }
}

/** A port, or the hosts and ports of an address without its user, path or query. */
function reduce(name: string, value: string): string | undefined {
  if (/port$/i.test(name) && /^\d{1,5}$/.test(value)) return value;
  // `AUTH_SERVICE_URL` is an address, and `AUTH_TOKEN` is none even if it looks like one.
  if (SECRET_NAME.test(name.split(/[_.-]/).at(-1) ?? '')) return undefined;
  const addresses = parseAddresses(name, value);
  // In a password, a comma or a slash would pass for the end of the host.
  if (addresses.length === 0 || (value.includes('@') && !/^[^,@]*:\/\/[^/,@]*@[^@]*$/.test(value)))
    return undefined;
  const scheme = /^([a-z][a-z\d+:.-]{0,30}:\/\/)/i.exec(value)?.[1] ?? '';
  return addresses.map((address) => scheme + formatAddress(address)).join(',');
}

/** Knative's Service, say, is not the core's. */
function isForeign(apiVersion: unknown): boolean {
  return (
    typeof apiVersion === 'string' &&
    /^[^/]*\.[^/]*\//.test(apiVersion) &&
    !/^(?:networking|discovery|storage|events)\.k8s\.io\//.test(apiVersion)
  );
}

function withoutNulls(value: unknown): unknown {
  if (Array.isArray(value)) return value.filter((item) => item !== null).map(withoutNulls);
  if (!isRecord(value)) return value;
  return Object.fromEntries(
    Object.entries(value).flatMap(([key, item]) => (item === null ? [] : [[key, withoutNulls(item)]])),
  );
}
