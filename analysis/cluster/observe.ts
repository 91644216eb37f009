import type { AlertContext } from '../../domain/context.ts';
import { type Entity, type Relation, displayName } from '../../domain/entity.ts';
import type { Citation, Detail } from '../../domain/evidence.ts';
import { splitBy } from '../../domain/group-by.ts';
import type { LogsDigest } from '../../domain/logs-digest.ts';
import type { Broken, Observation } from '../../domain/observation.ts';
import { count } from '../../domain/text.ts';
import { toIso } from '../../domain/time.ts';
import type { Observations } from '../evidence-kind.ts';
import type { ClusterDigest, StoredFinding, WorkloadSummary } from './digest.ts';
import { STRENGTH, nodeEntity, some } from './finding.ts';
import { checkAgainstLogs } from './logged-errors.ts';
import { wordCause } from './wording.ts';

/** Of two workloads that are equally broken, the one whose reason is known goes first. */
const UNEXPLAINED = 0.95;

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
    .flatMap(mostTelling)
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

  const broken = findings.flatMap((finding): Observation[] => {
    const { blame: entity, cause, since, command, secondary } = finding;
    const strength = finding.strength * (secondary ? UNEXPLAINED : 1);
    const { says, advice } = wordCause(cause, entity.kind === 'node');
    const others = victims(finding).filter((workload) => workload.entity.name !== displayName(entity));
    const text =
      others.length > 0
        ? `${finding.detail}; this affects ${some(others.map((one) => one.entity.name))}`
        : finding.detail;
    const details: Detail[] = [...finding.details, { type: 'code', title: 'See it yourself', text: command }];
    const observation: Broken = {
      ...{ type: 'broken', entity, cause, strength, since, says, own: !secondary },
      ...{ advice: finding.advice ?? advice, citation: cite(entity, text, since, details, command) },
    };
    // Short of a resource, a thing may limp on. This one does not serve at all, which its callers feel.
    const isStopped =
      cause === 'connections'
        ? others.length > 1
        : ['memory', 'disk'].includes(cause) && others.length === 0 && victims(finding)[0]?.ready === 0;
    return isStopped ? [observation, { ...observation, cause: 'down' }] : [observation];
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
      ...relateToBackends(findings, workloads),
      ...findings.flatMap((finding) => relateToCause(finding, victims(finding))),
    ],
    covered: workloads.map(({ entity }) => entity),
    ...(digest.workloadCount > 0 && { judged: count(digest.workloadCount, 'workload') }),
  };
}

/** One finding for an entity, with all whom it hurts in that way. */
function mostTelling(rivals: StoredFinding[]): StoredFinding[] {
  const [best] = rivals.toSorted((a, b) => precedence(b) - precedence(a));
  const alike = rivals.filter(({ cause }) => cause === best?.cause);
  return best
    ? [{ ...best, affected: [...new Set([best, ...alike].flatMap(({ affected }) => affected))] }]
    : [];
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

/**
 * The address of a database or a registry is mostly kept in a Secret or a file. Workloads that fail for no reason of
 * their own most likely use the broken database beside them; and if they are many, the one broken thing of any sort.
 */
function relateToBackends(findings: StoredFinding[], workloads: WorkloadSummary[]): Relation[] {
  const failing = findings.flatMap(({ affected, secondary, strength, detail }) =>
    affected.flatMap((place) => {
      const workload = workloads[place];
      return workload && strength >= STRENGTH.possible ? [{ workload, secondary, detail }] : [];
    }),
  );
  return splitBy(failing, ({ workload }) => workload.entity.namespace ?? '').flatMap((neighbours) => {
    const unexplained = neighbours.filter(({ workload, secondary }) => secondary && !workload.isDatabase);
    const databases = neighbours.filter(({ workload }) => workload.isDatabase);
    const broken = neighbours.filter(({ workload, secondary }) => !secondary && workload.services.length > 0);
    const backends =
      databases.length === 0 && broken.length === 1 && unexplained.length > 2 ? broken : databases;
    return unexplained
      .filter(({ detail }) => unexplained.length > 1 || /sql|jdbc|mongo|redis|link failure/i.test(detail))
      .flatMap(({ workload: { entity: from } }) =>
        backends.map(({ workload: { entity: to } }): Relation => ({ from, to, type: 'calls' })),
      );
  });
}

function relateToCause({ blame }: StoredFinding, victims: WorkloadSummary[]): Relation[] {
  const type = blame.kind === 'node' ? 'runs_on' : blame.kind === 'namespace' ? 'belongs_to' : 'calls';
  return victims
    .filter(({ entity }) => entity.name !== displayName(blame))
    .map(({ entity }) => ({ from: entity, to: blame, type }));
}
