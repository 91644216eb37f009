import { clip } from '../../domain/text.ts';
import { type Container, type Controller, type PodSpec, findCondition, parseTime } from './objects.ts';
import type { Snapshot } from './snapshot.ts';
import { type Workload, createdAt, revision } from './workloads.ts';

/** What a setting's value is replaced with as it is read. The rest of it only tells values apart. */
export const CONCEALED = '<concealed';

/** A field in which two templates differ. A side is undefined where it lacks the field. */
export interface Difference {
  field: string;
  before: string | undefined;
  after: string | undefined;
}

/** A Deployment's latest change of template. */
export interface Rollout {
  revision: number;
  time: number;
  /** It has not finished, and has stopped moving. */
  stuck: boolean;
  differences: Difference[];
}

export function findRollout(snapshot: Snapshot, workload: Workload): Rollout | undefined {
  const [current, previous] = workload.children;
  const { object } = workload;
  if (current?.kind !== 'ReplicaSet' || !current.spec.template || !previous?.spec.template) return undefined;
  const progress = object && findCondition(object, 'Progressing');
  // A rollback takes up an old ReplicaSet again, whose age then says nothing.
  const isReused = (createdAt(current) ?? 0) < (createdAt(previous) ?? 0);
  const time = isReused
    ? (scaledUpAt(snapshot, object, current) ?? parseTime(progress?.lastUpdateTime))
    : createdAt(current);
  if (time === undefined) return undefined;
  return {
    revision: revision(current),
    time,
    stuck: progress?.reason === 'ProgressDeadlineExceeded',
    differences: compare(previous.spec.template.spec, current.spec.template.spec),
  };
}

function scaledUpAt(
  snapshot: Snapshot,
  deployment: Controller | undefined,
  { metadata }: Controller,
): number | undefined {
  const events = deployment ? snapshot.events(deployment) : [];
  return events.find(
    ({ message }) => message.includes(`up replica set ${metadata.name} `) && !/ from [1-9]/.test(message),
  )?.last;
}

/** The variables that a recent rollout changed. */
export function changedSettings(snapshot: Snapshot, workload: Workload): Set<string> {
  const rollout = findRollout(snapshot, workload);
  const differences = rollout && snapshot.isRecent(rollout.time) ? rollout.differences : [];
  return new Set(
    differences.flatMap(({ field, before }) =>
      before === undefined ? [] : (/\benv\.(.+)$/.exec(field)?.[1] ?? []),
    ),
  );
}

export function formatDifference({ field, before, after }: Difference): string {
  if (before === undefined || after === undefined) {
    const value = after && !after.includes(CONCEALED) ? ` (${clip(after, 60)})` : '';
    return `${field} ${after === undefined ? 'removed' : 'added'}${value}`;
  }
  if (`${before}${after}`.includes(CONCEALED)) return `${field} changed`;
  // Of two images from one repository, the tags say it all.
  const shared = field.endsWith('image') ? before.lastIndexOf(':') + 1 : 0;
  const from = after.startsWith(before.slice(0, shared)) ? shared : 0;
  return `${field} ${clip(before.slice(from), 60)} → ${clip(after.slice(from), 60)}`;
}

function compare(before: PodSpec, after: PodSpec): Difference[] {
  const [old, current] = [flattenSpec(before), flattenSpec(after)];
  return [...new Set([...current.keys(), ...old.keys()])]
    .map((field) => ({ field, before: old.get(field), after: current.get(field) }))
    .filter((difference) => difference.before !== difference.after);
}

/** Containers and variables go by name, so that a new order is no difference. */
function flattenSpec({ containers, initContainers, ...rest }: PodSpec): Map<string, string> {
  const fields = new Map<string, string>();
  const all = [...containers, ...initContainers];
  const addContainer = ({ name, env, command, args, ...container }: Container): void => {
    const settings = Object.fromEntries(
      env.map((one) => [one.name, one.value ?? JSON.stringify(one.valueFrom ?? '')]),
    );
    const words = { command: command.join(' ') || undefined, args: args.join(' ') || undefined };
    flatten({ ...container, ...words, env: settings }, all[0]?.name === name ? '' : name, fields);
  };
  all.forEach(addContainer);
  flatten(rest, '', fields);
  return fields;
}

function flatten(value: unknown, path: string, fields: Map<string, string>): void {
  if (typeof value === 'string' || typeof value === 'number' || typeof value === 'boolean')
    fields.set(path, String(value));
  else if (Array.isArray(value)) value.forEach((item, index) => flatten(item, `${path}[${index}]`, fields));
  else
    for (const [key, item] of Object.entries(value ?? {}))
      flatten(item, path ? `${path}.${key}` : key, fields);
}
