import type { Claim } from '../../domain/brief.ts';
import { count } from '../../domain/text.ts';
import { P } from '../ranking/parameters.ts';
import type { Diagnosis, Ranked } from '../ranking/rank.ts';
import type { System } from '../ranking/system.ts';
import type { Citations } from './citations.ts';
import { clockTime, listed, named, withAnd } from './phrases.ts';
import { changeTiming } from './reasons.ts';

const MAX_STEPS = 3;
const MAX_CLEARED_CHANGES = 2;
const MAX_NAMED = 3;

/** Two or three things to do, the most useful first. */
export function nextSteps({ suspects: [lead, second], system }: Diagnosis, recovered: boolean): string[] {
  if (!lead) return [];
  const name = named(lead.name);
  const steps: string[] = [];
  if (recovered) steps.push('Confirm that the alert clears.');
  if (lead.relatedness === 'unrelated' || system.subject === null) {
    steps.push(
      `Look at ${system.subject === null ? 'what the alert names' : named(system.subject)} directly: ${name} may be a coincidence.`,
    );
  }
  steps.push(...aboutChange(lead, recovered));
  const check = whatToCheck(lead, system);
  steps.push(check);
  if (second && (second.confidence !== 'low' || lead.confidence === 'low')) {
    const [other, next] = [named(second.name), whatToCheck(second, system)];
    steps.push(next.split(other).join(name) === check ? `Do the same for ${other}.` : next);
  }
  const isExplained = lead.troubles[0]?.trouble.observations[0]?.type === 'broken';
  if (steps.length < 2 && lead.since !== null && !isExplained) {
    steps.push(`Look for a config, flag or node change near ${clockTime(lead.since)}.`);
  }
  return [...new Set(steps)].slice(0, MAX_STEPS);
}

function aboutChange({ name, change, confidence, relatedness }: Ranked, recovered: boolean): string[] {
  if (!change) return [];
  const service = named(name);
  const { deploy, replacedBy } = change;
  if (!deploy) return [`Review the ${change.change} change to ${service} at ${clockTime(change.since)}.`];
  const { version, previousVersion } = deploy;
  if (replacedBy) {
    const done = replacedBy.version === previousVersion ? 'rolled back to' : 'deployed again, as';
    const outcome = recovered ? '' : ', and the trouble goes on';
    return [
      `${service} was already ${done} ${named(replacedBy.version)} at ${clockTime(Date.parse(replacedBy.time))}${outcome}.`,
    ];
  }
  const isTarget =
    !recovered && confidence !== 'low' && ['subject', 'dependency', 'dependent'].includes(relatedness);
  if (!isTarget) return [`Review what changed in ${service} ${named(version)}.`];
  return [
    `Roll ${service} back ${previousVersion ? `to ${named(previousVersion)}` : `from ${named(version)}`}.`,
  ];
}

function whatToCheck({ name, troubles, floods, cause }: Ranked, system: System): string {
  if (floods) return `Check how often ${named(name)} calls ${named(floods.entity)} for each request.`;
  const first = troubles[0]?.trouble;
  if (!first?.observations[0]) return `Call ${named(name)} directly and check its answer.`;
  // A service that says what is wrong with it is a better start than its symptoms.
  const told = troubles.find(
    ({ trouble, own }) =>
      trouble.observations[0]?.explains && own >= 0.5 && trouble.strength >= P.strength.clear,
  );
  const isSymptom = first.symptom === 'latency' || first.symptom === 'errors';
  if (isSymptom && told?.trouble.observations[0]?.advice) return told.trouble.observations[0].advice;
  const isSlowItself = system.troubles.some(
    ({ entity, caller, symptom, strength }) =>
      entity === name && !caller && symptom === 'latency' && strength >= P.strength.clear,
  );
  if (cause === 'network' && first.caller && !isSlowItself)
    return `Check the network between ${named(first.caller)} and ${named(name)}.`;
  return first.observations[0].advice ?? `Look at ${named(name)}.`;
}

function isTroubled(name: string, { troubles }: System): boolean {
  return troubles.some(({ entity, strength }) => entity === name && strength >= P.strength.clear);
}

/** Recent changes that a reader would suspect, each with why it does not fit. */
export function clearedChanges(
  { suspects, system, explanation }: Diagnosis,
  onset: number,
  citations: Citations,
): Claim[] {
  const [lead] = suspects;
  if (!lead || lead.confidence === 'low') return [];
  const blamed = suspects.filter(({ confidence }) => confidence !== 'low');
  const victims = new Set([lead.name]);
  for (const effect of explanation.troubles.toReversed()) {
    if (explanation.links.get(effect)?.some(({ cause, part }) => part >= 0.5 && victims.has(cause.entity)))
      victims.add(effect.entity);
  }
  const tooLate = onset + Math.max(P.change.reportedLate[1] / 2, ...Object.values(system.stepMs));
  return [...system.changes]
    .flatMap(([name, changes]) => changes.map((change) => ({ name, change })))
    .sort((a, b) => Math.abs(a.change.since - onset) - Math.abs(b.change.since - onset))
    .flatMap(({ name, change }) => {
      const isTold = blamed.some(
        (suspect) =>
          suspect.change &&
          [suspect.change.deploy, suspect.change.replacedBy].includes(change.deploy) &&
          suspect.name === name,
      );
      if (isTold || change.failed) return [];
      if (change.since > tooLate) return [{ name, change, why: changeTiming(change, onset, system) }];
      if (name !== lead.name && victims.has(name))
        return [{ name, change, why: `its trouble comes from ${named(lead.name)}` }];
      const isSteady = system.healthy.has(name) && !isTroubled(name, system);
      return isSteady ? [{ name, change, why: `${named(name)} is steady` }] : [];
    })
    .slice(0, MAX_CLEARED_CHANGES)
    .map(({ name, change, why }) => ({
      text: `the ${change.deploy ? `deploy of ${named(name)} ${named(change.deploy.version)}` : `${change.change} change to ${named(name)}`} (${why})`,
      evidence: citations.cite(change).evidence,
    }));
}

/** The dependencies that a reader would look at next, where the kinds that were read whole show them to be well. */
export function steadyDependencies(
  { suspects, system }: Diagnosis,
  wholeKinds: string[],
  citations: Citations,
): Claim[] {
  // While the cause is unclear it may well be one that shows nothing.
  if (suspects[0]?.confidence === 'low') return [];
  const near = new Set(
    [suspects[0]?.name, system.subject].flatMap((name) => (name ? system.graph.dependencies(name) : [])),
  );
  const steady = [...near].flatMap((name) => {
    const shown = system.healthy
      .get(name)
      ?.findLast(
        ({ kind, callee, symptom }) =>
          wholeKinds.includes(kind) && !callee && (symptom === 'latency' || symptom === 'errors'),
      );
    const isSuspect = suspects.some(
      (suspect) =>
        suspect.name === name && suspect.troubles.some(({ trouble }) => trouble.observations.length > 0),
    );
    return shown && !isSuspect && !isTroubled(name, system) ? [{ name, shown }] : [];
  });
  const why = `(steady ${withAnd([...new Set(steady.map(({ shown }) => shown.kind))])})`;
  if (steady.length === 0) return [];
  if (steady.length > MAX_NAMED)
    return [
      { text: `${count(steady.length, 'other dependency', 'other dependencies')} ${why}`, evidence: [] },
    ];
  return [
    {
      text: `${listed(steady.map(({ name }) => name))} ${why}`,
      evidence: steady.flatMap(({ shown }) => citations.cite(shown).evidence),
    },
  ];
}
