import { displayName, type Relation } from '../domain/entity.ts';
import type { Citation } from '../domain/evidence.ts';
import type { Anomaly, Broken, Change, Observation } from '../domain/observation.ts';
import { MINUTE, SECOND } from '../domain/time.ts';

/** Something that was read, which a model may cite. */
export interface Fact {
  citation: Citation;
  /** What it shows. Without one it can only be quoted. */
  observation?: Observation;
  /** The kind of evidence, or the tool, that it came from. */
  kind: string;
  /** How finely that kind tells times apart. */
  stepMs?: number;
  /** It is the outcome of a read that ran whole and found nothing. */
  isEmptyRead?: boolean;
  /** The model had a hand in what it says, so it bears nothing out. */
  isModelMade?: boolean;
}

export type Observed<Shown extends Observation = Observation> = Fact & { observation: Shown };
export type Trouble = Observed<Anomaly | Broken>;

/** What a claim is held against. */
export interface Grounds {
  /** What the model was shown, by id. */
  cited: Map<string, Fact>;
  /** All that was read, shown or not. */
  facts: Fact[];
  relations: Relation[];
  onset: number;
  /** The ranker's first suspect. */
  lead: string | undefined;
}

/** A healthy system may show trouble that is weaker than this. */
const CLEAR = 0.3;

export function isTrouble(fact: Fact | undefined): fact is Trouble {
  return fact?.observation?.type === 'anomaly' || fact?.observation?.type === 'broken';
}

export function isClearTrouble(fact: Fact | undefined): fact is Trouble {
  return isTrouble(fact) && fact.observation.strength >= CLEAR;
}

export function isChange(fact: Fact | undefined): fact is Observed<Change> {
  return fact?.observation?.type === 'change';
}

export function entityName({ observation }: Observed): string {
  return displayName(observation.entity);
}

/** The callee on whose calls it was seen, if it was. */
export function peerName({ observation }: Observed): string | undefined {
  return 'peer' in observation && observation.peer ? displayName(observation.peer) : undefined;
}

/** The entities in which, or on the calls to which, these facts show clear trouble. */
export function troubledNames(facts: Fact[]): string[] {
  return [...new Set(facts.filter(isClearTrouble).map((fact) => peerName(fact) ?? entityName(fact)))];
}

/** By how much `first` began before `second`. Zero when their sources cannot tell them apart, null when a time is unknown. */
export function headStart(first: Observed, second: Observed): number | null {
  if (first.observation.since === null || second.observation.since === null) return null;
  const gap = second.observation.since - first.observation.since;
  // Two sources have two clocks, and scrape or ship with different delays.
  const blur = Math.max(first.stepMs ?? 0, second.stepMs ?? 0, first.kind === second.kind ? SECOND : MINUTE);
  return Math.abs(gap) > blur ? gap : 0;
}

/** Whether `from` calls, runs on or belongs to `to`, directly or through others. */
export function dependsOn(from: string, to: string, relations: Relation[]): boolean {
  const reached = new Set([from]);
  for (const name of reached) {
    for (const relation of relations) {
      if (relation.type !== 'same_as' && displayName(relation.from) === name)
        reached.add(displayName(relation.to));
    }
  }
  return from !== to && reached.has(to);
}
