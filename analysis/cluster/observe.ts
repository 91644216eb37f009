import type { AlertContext } from '../../domain/context.ts';
import { type Entity, type Relation, displayName } from '../../domain/entity.ts';
import type { Citation, Detail } from '../../domain/evidence.ts';
import { splitBy } from '../../domain/group-by.ts';
import type { LogsDigest } from '../../domain/logs-digest.ts';
import type { Observation } from '../../domain/observation.ts';
import { count } from '../../domain/text.ts';
import { toIso } from '../../domain/time.ts';
import type { Observations } from '../evidence-kind.ts';
import type { ClusterDigest, StoredFinding, WorkloadSummary } from './digest.ts';
import { STRENGTH, nodeEntity, some } from './finding.ts';
import { checkAgainstLogs } from './logged-errors.ts';
import { wordCause } from './wording.ts';

export function observeCluster(
  digest: ClusterDigest,
  context: AlertContext,
  logs?: LogsDigest | null,
): Observations {
  const { workloads } = digest;
  const checked = logs
    ? checkAgainstLogs(digest, logs, context.alertTime)
    : { findings: digest.findings, calls: [] };
  const findings = splitBy(checked.findings, ({ blame }) => `${blame.namespace}/${displayName(blame)}`)
    .flatMap((rivals) => rivals.toSorted((a, b) => precedence(b) - precedence(a)).slice(0, 1))
    .filter(({ strength }) => strength > STRENGTH.faint)
    .sort((a, b) => b.strength - a.strength);
  const victims = ({ affected }: StoredFinding): WorkloadSummary[] =>
    affected.flatMap((place) => workloads[place] ?? []);
  const troubled = new Set(findings.flatMap(victims));

  const cite = (
    entity: Entity,
    text: string,
    since: number | null,
    details: Detail[],
    query = digest.origin.query,
  ): Citation => ({
    ...{ ...digest.origin, query, kind: 'observation', category: 'cluster', service: displayName(entity) },
    ...{ digest: `${displayName(entity)}: ${text}`, since: since === null ? null : toIso(since), details },
  });

  const broken = findings.map((finding): Observation => {
    const { blame: entity, cause, strength, since, command } = finding;
    const { says, advice } = wordCause(cause, entity.kind === 'node');
    const others = victims(finding).filter((workload) => workload.entity.name !== displayName(entity));
    const text =
      others.length > 0
        ? `${finding.detail}; this affects ${some(others.map((one) => one.entity.name))}`
        : finding.detail;
    return {
      ...{
        type: 'broken',
        entity,
        cause,
        strength,
        since,
        says,
        own: !finding.secondary,
        advice: finding.advice ?? advice,
      },
      citation: cite(
        entity,
        text,
        since,
        [...finding.details, { type: 'code', title: 'See it yourself', text: command }],
        command,
      ),
    };
  });

  const changes = workloads.flatMap((workload): Observation[] => {
    const { entity, rollout } = workload;
    if (!rollout) return [];
    const { revision, time, changes: differences } = rollout;
    const isBroken = findings.some(
      ({ blame, secondary, strength }) =>
        blame.name === entity.name && !secondary && strength >= STRENGTH.plausible,
    );
    const isOldNews = rollout.stuck && time < context.range.from && !isBroken;
    const failed = rollout.stuck && !isOldNews;
    const text = `revision ${revision} ${rollout.stuck ? 'is stuck' : 'was rolled out'}${differences.length > 0 ? `: ${differences.join('; ')}` : ''}`;
    return [
      {
        ...{ type: 'change', entity, since: time, failed },
        change: differences.some((one) => /^(?:\S+\.)?image /.test(one)) ? 'deploy' : 'config',
        says: `rolled out as revision ${revision}`,
        citation: cite(entity, text, time, differences.length > 0 ? [rollout.detail] : []),
      },
    ];
  });

  const inScope = new Set(context.services);
  const healthy = workloads
    .filter(
      (workload) =>
        inScope.has(workload.entity.name) &&
        workload.wanted > 0 &&
        workload.ready >= workload.wanted &&
        !troubled.has(workload),
    )
    .map(({ entity, ready, wanted }): Observation => {
      return {
        type: 'healthy',
        entity,
        symptom: 'down',
        since: null,
        citation: cite(entity, `${ready} of ${count(wanted, 'pod')} ready`, null, []),
      };
    });

  return {
    observations: [...broken, ...changes, ...healthy],
    relations: [
      ...relateWorkloads(workloads),
      ...checked.calls.map(([from, to]): Relation => ({ from: from.entity, to: to.entity, type: 'calls' })),
      ...findings.flatMap((finding) => relateToCause(finding, victims(finding))),
    ],
    covered: workloads.map(({ entity }) => entity),
    ...(digest.workloadCount > 0 && { judged: count(digest.workloadCount, 'workload') }),
  };
}

/** Of several faults in one entity, its own come before those that may follow from them. */
function precedence({ strength, secondary }: StoredFinding): number {
  return strength + (!secondary && strength >= STRENGTH.plausible ? 1 : 0);
}

function relateWorkloads(workloads: WorkloadSummary[]): Relation[] {
  const names = new Set(workloads.map(({ entity }) => entity.name));
  return workloads.flatMap(({ entity: from, calls, nodes, services }) => [
    ...calls.flatMap((place): Relation[] => {
      const to = workloads[place]?.entity;
      return to ? [{ from, to, type: 'calls' }] : [];
    }),
    ...nodes.map((node): Relation => ({ from, to: nodeEntity(node), type: 'runs_on' })),
    // A Service in front of several workloads is none of them, but depends on each.
    ...services
      .filter(({ name }) => !names.has(name))
      .map(({ name, shared }): Relation => ({
        from: { ...from, name },
        to: from,
        type: shared ? 'calls' : 'same_as',
      })),
  ]);
}

function relateToCause({ blame }: StoredFinding, victims: WorkloadSummary[]): Relation[] {
  const type = blame.kind === 'node' ? 'runs_on' : blame.kind === 'namespace' ? 'belongs_to' : 'calls';
  return victims
    .filter(({ entity }) => entity.name !== displayName(blame))
    .map(({ entity }) => ({ from: entity, to: blame, type }));
}
