import { composeBrief } from '../../analysis/brief/compose.ts';
import { diagnose, observe } from '../../analysis/diagnose.ts';
import type { Observations } from '../../analysis/evidence-kind.ts';
import { evidenceKinds } from '../../analysis/kinds.ts';
import type { Diagnosis } from '../../analysis/ranking/rank.ts';
import type { System } from '../../analysis/ranking/system.ts';
import type { Brief } from '../../domain/brief.ts';
import { displayName, type Entity, entityNamed, type Relation } from '../../domain/entity.ts';
import type { Observation } from '../../domain/observation.ts';
import { stepKey } from '../../domain/step-key.ts';
import type { Edge } from '../../domain/telemetry.ts';
import { citationKey } from '../../model/evidence.ts';
import type { Fact } from '../../model/facts.ts';
import { leadingFacts, mostTellingFirst } from '../../model/leading-facts.ts';
import { ledBy, type Standings } from '../../model/reorder.ts';
import { passFromSteps } from '../tools/pass.ts';
import { kindReadBy } from '../tools/tool.ts';
import type { CaseFile, FollowUpTool } from './case-file.ts';
import { observeRead, readToolsFor } from './reads.ts';

/** The incident as the first pass and the model's own reads show it together. */
export interface Assessment {
  facts: Fact[];
  /** Those that a thread opens with. */
  leading: Fact[];
  /** What each follow-up call found, by its key, the most telling first. */
  found: Map<string, Fact[]>;
  relations: Relation[];
  standings: Standings;
  /** The brief with this suspect first. Undefined if it is none, or nothing is abnormal. */
  briefLedBy(name: string): Brief | undefined;
}

/** Adds what the model's reads observed to the first pass, and runs the ranker again. */
export function assess(file: CaseFile, tools: FollowUpTool[]): Assessment {
  const steps = new Map(file.steps.map((step) => [step.key, step]));
  const look = { ...file.task, look: file.thread };
  const { context, readings } = passFromSteps(steps, look);
  const firstPass = observe(context, readings);

  const followUps = file.calls
    .flatMap(({ output }) => output.plan)
    .flatMap(({ key, refusal }) => (refusal === null && steps.get(key)) || [])
    .map((step) => {
      const kind = kindReadBy(step.name);
      const read = kind && observeRead(kind, step, { context, readings, onset: file.onset });
      const result = [...readToolsFor(), ...tools]
        .find(({ name }) => name === step.name)
        ?.result(step, file.bounds);
      return { key: step.key, kind: kind?.name ?? step.name, read, result };
    });
  const observed = { ...firstPass };
  for (const { kind, read } of followUps) {
    if (read) observed[kind] = merged(observed[kind], read.observed, read.reachesFurther);
  }
  const beyond = file.bounds.scope.edges ?? [];
  const covered = Object.values(observed).flatMap((kind) => kind.covered.map(displayName));
  const known = new Set([...context.services, ...covered]);
  const edges = [...context.edges, ...beyond.filter((edge) => edge.every((end) => known.has(end)))];
  const diagnosis = diagnose({ ...context, edges }, readings, observed);

  const { system } = diagnosis;
  const factsIn = (kind: string, { observations, stepMs }: Observations): Fact[] =>
    observations.map((one) => ({ citation: one.citation, observation: renamed(one, system), kind, stepMs }));
  const emptyReads = evidenceKinds.flatMap(({ name, tool, noneMeans }) => {
    const step = noneMeans && readings[name]?.status === 'empty' && steps.get(stepKey(look, tool.name));
    return (
      (step &&
        readToolsFor()
          .find((one) => one.name === tool.name)
          ?.result(step, file.bounds)) ||
      []
    );
  });
  const counted = [...Object.entries(observed).flatMap(([kind, seen]) => factsIn(kind, seen)), ...emptyReads];
  const byCitation = new Map(counted.map((fact) => [citationKey(fact.citation), fact]));
  const found = new Map(
    followUps.map(({ key, kind, read, result }): [string, Fact[]] => {
      // What the ranker did not take is answered with the first pass's own word on it.
      const seen = (read ? factsIn(kind, read.observed) : []).flatMap(
        (fact) =>
          byCitation.get(citationKey(fact.citation)) ??
          counted.filter(
            (other) => other.kind === kind && topicKey(other.observation) === topicKey(fact.observation),
          ),
      );
      const quotable = read?.quotable.map((citation) => ({ citation, kind })) ?? [];
      return [
        key,
        [...(result ? [result] : []), ...mostTellingFirst([...new Set(seen)], file.onset), ...quotable],
      ];
    }),
  );

  const briefFrom = (ranked: Diagnosis): Brief => composeBrief(context, readings, ranked);
  const { brief } = file.latest;
  const reranked = followUps.some(({ read }) => read) ? briefFrom(diagnosis).suspects : brief.suspects;
  return {
    facts: [...new Set([...counted, ...[...found.values()].flat()])],
    leading: leadingFacts(
      counted,
      reranked.map(({ service }) => service),
      system.subject,
      file.onset,
    ),
    found,
    relations: [...system.relations, ...beyond.map(asCall)].map(({ from, to, type }) => {
      return { from: canonical(from, system), to: canonical(to, system), type };
    }),
    standings: { lead: brief.suspects[0], reranked },
    briefLedBy(name) {
      const reordered = ledBy(name, diagnosis);
      return reordered && briefFrom(reordered);
    },
  };
}

/**
 * To read the same again is no new evidence. Where a kind has had its say on an entity, only a read that reaches further
 * back can add to it, and only trouble that the kind had not seen there.
 */
function merged(known: Observations | undefined, read: Observations, reachesFurther: boolean): Observations {
  if (!known) return read;
  const covered = new Set(known.covered.map(displayName));
  const cited = new Set(known.observations.map(({ citation }) => citationKey(citation)));
  const troubled = new Set(known.observations.filter(({ type }) => type !== 'healthy').map(topicKey));
  const news = read.observations.filter((one) => {
    if (cited.has(citationKey(one.citation))) return false;
    if (one.type === 'change') return true;
    if (troubled.has(topicKey(one))) return false;
    return !covered.has(displayName(one.entity)) || (reachesFurther && one.type !== 'healthy');
  });
  return {
    ...known,
    observations: [...known.observations, ...news],
    relations: [...(known.relations ?? []), ...(read.relations ?? [])],
    covered: [...known.covered, ...read.covered],
    stepMs: Math.max(known.stepMs ?? 0, news.length > 0 ? (read.stepMs ?? 0) : 0),
  };
}

function asCall([from, to]: Edge): Relation {
  return { from: entityNamed(from), to: entityNamed(to), type: 'calls' };
}

/** What an observation is about, whatever it says of it. */
function topicKey(one: Observation | undefined): string | undefined {
  if (!one) return undefined;
  const what = 'symptom' in one ? [one.symptom, one.peer && displayName(one.peer)] : [one.type];
  return JSON.stringify([displayName(one.entity), ...what]);
}

/** Claims and suspects must call a thing by the same name. */
function renamed(one: Observation, system: System): Observation {
  const peer = 'peer' in one && one.peer && { peer: canonical(one.peer, system) };
  return { ...one, entity: canonical(one.entity, system), ...peer };
}

function canonical(entity: Entity, system: System): Entity {
  return entityNamed(system.nameOf(entity));
}
