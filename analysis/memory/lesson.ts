import type { Brief } from '../../domain/brief.ts';
import { type Feedback, truthFromFeedback } from '../../domain/feedback.ts';
import type { Action } from '../../domain/gate.ts';
import type { Incident } from '../../domain/incident.ts';
import type { Lesson, Memory } from '../../domain/memory.ts';
import { toPattern } from './pattern.ts';
import { symptomsCited, searchTerms } from './words.ts';

/** Bounds a row however often a brief was revised. */
const MAX_SIGNS = 24;
const MAX_WORDS = 500;

export interface Case {
  incident: Incident;
  /** Oldest first. */
  briefs: Brief[];
  feedback: Feedback[];
  actions: Action[];
}

/** What an incident leaves to be remembered, or null when it leaves nothing. */
export function drawLesson(story: Case): Lesson | null {
  const { incident, briefs, feedback } = story;
  const { id: incidentId, title, service, environment, closedAt } = incident;
  // A storm is one fault, and its lead speaks for it.
  if (closedAt === null || incident.leadId !== null) return null;

  const outcome = learnOutcome(story);
  const patterns = briefs.map(toPattern);
  const signs = [...new Set(patterns.flatMap(({ signs }) => signs.map(({ key }) => key)))].slice(
    0,
    MAX_SIGNS,
  );
  const hasSomethingToSay = signs.length > 0 && (outcome.cause !== null || outcome.fix !== null);
  if (!outcome.confirmedBy && !(incident.status === 'resolved' && hasSomethingToSay)) return null;

  const texts = [
    ...feedback.flatMap(({ fix, comment }) => [fix, comment]),
    ...briefs.flatMap(symptomsCited).map((one) => (one.kind === 'log' ? one.template : null)),
    incident.summary,
  ];
  return {
    memory: { incidentId, title, service, environment, closedAt, ...outcome },
    services: [...new Set([outcome.cause, ...patterns.map(({ lead }) => lead)])].filter(
      (one) => one !== null,
    ),
    signs,
    text: [...new Set(searchTerms(texts.join(' ')))].slice(0, MAX_WORDS).join(' '),
  };
}

/** A person's word outranks a change that worked, which outranks the brief. */
function learnOutcome({ briefs, feedback, actions }: Case): Pick<Memory, 'cause' | 'confirmedBy' | 'fix'> {
  const said = feedback.findLast(({ fix }) => fix !== null)?.fix;
  const cure = actions.findLast(
    ({ status, service, recovery }) =>
      status === 'done' && service !== null && recovery?.status === 'cleared',
  );
  const truth = truthFromFeedback(feedback);
  if (truth) {
    const worked = truth.service === null ? null : cure?.title;
    return { cause: truth.service, confirmedBy: 'person', fix: said ?? worked ?? null };
  }

  const suspect = briefs.findLast(({ verdict }) => verdict === 'likely_cause')?.suspects[0]?.service;
  const isDisowned = feedback.some((one) => one.verdict === 'wrong' && one.suspect === suspect);
  const cause = (!isDisowned && suspect) || null;
  // Restarting a victim may clear a symptom too, so only a change to the suspect confirms it.
  const confirmedBy = cause !== null && cure?.service === cause ? 'action' : null;
  return { cause, confirmedBy, fix: said ?? cure?.title ?? null };
}
