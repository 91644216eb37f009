import { z } from 'zod';
import type { AlertContext } from '../../domain/context.ts';
import { Entity } from '../../domain/entity.ts';
import { Detail } from '../../domain/evidence.ts';
import { Cause } from '../../domain/observation.ts';
import { Origin } from '../../domain/telemetry.ts';
import { clip, oneLine } from '../../domain/text.ts';
import type { Digester } from '../evidence-kind.ts';
import { DATABASE_PORTS } from './analyzers/ports.ts';
import { hasStorage } from './analyzers/restarts.ts';
import { Calls } from './calls.ts';
import { kubectlLine, listDetails, listDifferences } from './details.ts';
import { type Finding, STRENGTH } from './finding.ts';
import { type ClusterObject, isActive, parseTime } from './objects.ts';
import { type Rollout, findRollout, formatDifference } from './rollouts.ts';
import { findRootCauses } from './root-causes.ts';
import { type Snapshot, SnapshotBuilder } from './snapshot.ts';
import type { Workload } from './workloads.ts';

const MAX_WORKLOADS = 250;
const MAX_FINDINGS = 60;
/** Those that come with their objects and events. */
const MAX_DETAILED = 15;
const MAX_LISTED = 10;
const MAX_TEXT = 500;

/** Workloads are referred to by their place in the digest's list. */
const Places = z.array(z.number());

const WorkloadSummary = z.object({
  entity: Entity,
  kind: z.string(),
  wanted: z.number(),
  ready: z.number(),
  /** When its youngest container started. */
  startedAt: z.number().nullable(),
  nodes: z.array(z.string()),
  /** The names and addresses of the Services that lead to it. */
  services: z.array(
    z.object({
      name: z.string(),
      ip: z.string().optional(),
      ports: z.array(z.number()),
      shared: z.boolean(),
    }),
  ),
  calls: Places,
  hasStorage: z.boolean(),
  isDatabase: z.boolean(),
  rollout: z
    .object({
      revision: z.number(),
      time: z.number(),
      stuck: z.boolean(),
      changes: z.array(z.string()),
      detail: Detail,
    })
    .optional(),
});
export type WorkloadSummary = z.infer<typeof WorkloadSummary>;

/** A `Finding`, without the objects. */
const StoredFinding = z.object({
  blame: Entity,
  cause: Cause,
  strength: z.number(),
  secondary: z.boolean(),
  detail: z.string(),
  advice: z.string().optional(),
  since: z.number().nullable(),
  host: z.string().optional(),
  affected: Places,
  command: z.string(),
  details: z.array(Detail),
});
export type StoredFinding = z.infer<typeof StoredFinding>;

export const ClusterDigest = z.object({
  origin: Origin,
  objectCount: z.number(),
  workloadCount: z.number(),
  /** Those that findings or the alert's scope involve come first. */
  workloads: z.array(WorkloadSummary),
  /** Strongest first. */
  findings: z.array(StoredFinding),
});
export type ClusterDigest = z.infer<typeof ClusterDigest>;

export function createClusterDigester(context: AlertContext): Digester<ClusterObject, ClusterDigest> {
  const builder = new SnapshotBuilder();
  return {
    add: (object) => builder.add(object),
    finish(origin) {
      const snapshot = builder.build(context);
      const calls = new Calls(snapshot);
      const near = nearAlert(snapshot, calls, context);
      const isNear = ({ affected }: Finding): boolean => affected.some((workload) => near.has(workload));
      // In a large cluster something is always broken, and must not crowd out what bears on the alert.
      const weight = (finding: Finding): number =>
        finding.strength + (isNear(finding) ? STRENGTH.possible : 0);
      const findings = findRootCauses(snapshot, calls)
        .map((finding) => ({ finding, weight: weight(finding) }))
        .sort((a, b) => b.weight - a.weight)
        .slice(0, MAX_FINDINGS)
        .map(({ finding }) => finding);

      const inScope = new Set(context.services);
      const kept = new Set([
        ...findings.flatMap(({ affected }) => affected.slice(0, 2)),
        ...near,
        ...snapshot.workloads.filter(({ entity }) => inScope.has(entity.name)),
        ...snapshot.workloads,
      ]);
      const places = new Map([...kept].slice(0, MAX_WORKLOADS).map((workload, place) => [workload, place]));
      const place = (workloads: Workload[]): number[] =>
        workloads.flatMap((workload) => places.get(workload) ?? []);
      const rollouts = new Map(
        [...places.keys()].map((workload) => [workload, recentRollout(snapshot, workload, context)]),
      );

      return {
        ...{ origin, objectCount: snapshot.size, workloadCount: snapshot.workloads.length },
        workloads: [...places.keys()].map((workload) => ({
          ...summariseWorkload(snapshot, calls, workload, rollouts.get(workload)),
          calls: place(calls.callees(workload)),
        })),
        findings: findings
          .map((finding, rank) => {
            const {
              blame,
              cause,
              strength,
              secondary = false,
              advice,
              since = null,
              host,
              affected,
            } = finding;
            const rollout = affected.length === 1 && affected[0] ? rollouts.get(affected[0]) : undefined;
            return {
              ...{ blame, cause, strength: Math.round(strength * 100) / 100, secondary, advice, since, host },
              detail: clip(oneLine(finding.detail), MAX_TEXT),
              affected: place(affected),
              command: kubectlLine(finding),
              details: rank < MAX_DETAILED ? listDetails(snapshot, finding, rollout) : [],
            };
          })
          .sort((a, b) => b.strength - a.strength),
      };
    },
  };
}

/** The alert's subject and all that it calls, nearest first. */
function nearAlert(snapshot: Snapshot, calls: Calls, { service }: AlertContext): Set<Workload> {
  const reached = new Set(
    snapshot.workloads.filter(
      (workload) =>
        workload.entity.name === service ||
        snapshot.services(workload).some(({ metadata }) => metadata.name === service),
    ),
  );
  for (const workload of reached) for (const callee of calls.callees(workload)) reached.add(callee);
  return reached;
}

function recentRollout(snapshot: Snapshot, workload: Workload, { range }: AlertContext): Rollout | undefined {
  const rollout = findRollout(snapshot, workload);
  return rollout && (rollout.stuck || rollout.time >= range.from || snapshot.isRecent(rollout.time))
    ? rollout
    : undefined;
}

function summariseWorkload(
  snapshot: Snapshot,
  calls: Calls,
  workload: Workload,
  rollout: Rollout | undefined,
): Omit<WorkloadSummary, 'calls'> {
  const { entity, kind, wanted, ready, spec, namespace, name } = workload;
  const pods = workload.pods.filter(isActive);
  const starts = pods.flatMap(({ status }) =>
    status.containerStatuses.map(({ state }) => parseTime(state?.running?.startedAt) ?? 0),
  );
  const namesake = snapshot.get('Service', namespace, name);
  const services = new Set([
    ...snapshot.services(workload),
    ...(namesake && calls.behind(namesake).includes(workload) ? [namesake] : []),
  ]);
  return {
    ...{ entity, kind, wanted, ready },
    startedAt: starts.reduce((a, b) => Math.max(a, b), 0) || null,
    nodes: [...new Set(pods.flatMap((pod) => pod.spec.nodeName ?? []))].slice(0, MAX_LISTED),
    services: [...services].slice(0, MAX_LISTED).map((service) => ({
      name: service.metadata.name,
      ip: service.spec.clusterIP === 'None' ? undefined : service.spec.clusterIP,
      // Callers of a headless Service choose any port of the pod.
      ports: service.spec.clusterIP === 'None' ? [] : service.spec.ports.map(({ port }) => port),
      shared: calls.behind(service).length > 1,
    })),
    hasStorage: workload.pods.some(hasStorage),
    isDatabase: !!spec?.containers.some(({ ports }) =>
      ports.some(({ containerPort }) => DATABASE_PORTS.has(containerPort)),
    ),
    ...(rollout && {
      rollout: {
        ...{ revision: rollout.revision, time: rollout.time, stuck: rollout.stuck },
        changes: rollout.differences.slice(0, 3).map(formatDifference),
        detail: listDifferences(rollout),
      },
    }),
  };
}
