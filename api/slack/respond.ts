import { giveFeedback } from '../../activities/feedback.ts';
import { submitDecision } from '../../activities/gates.ts';
import { askFrom } from '../../activities/notes/questions.ts';
import { formatRef } from '../../connectors/notes/slack/index.ts';
import type { Click, Mention, Spot } from '../../connectors/notes/slack/payloads.ts';
import { courseOfGate, stateOfGate, subjectOfGate } from '../../connectors/notes/wording.ts';
import { appendAudit } from '../../db/audit.ts';
import { findIncident } from '../../db/incidents.ts';
import { findNote } from '../../db/notes.ts';
import type { Principal } from '../../domain/access.ts';
import { InputError } from '../../domain/errors.ts';
import { describeSubject } from '../../domain/incident.ts';
import { type ApiParts, actionDependencies } from '../app.ts';
import type { Channel } from './channels.ts';

// Each of these does what a person asked for, and returns what to tell them. An InputError is told to them too.

export async function respondToClick(
  { spot, choice }: Click,
  channel: Channel,
  parts: ApiParts,
): Promise<string> {
  const { incidentId } = choice;
  if (!(await findIncident(parts.database, incidentId)))
    throw new InputError('This incident is no longer kept');
  const subject = 'gate' in choice ? choice.gate : 'feedback';
  const { name: by, role } = await personAt(spot, channel, { incidentId, subject }, parts);
  if (!('gate' in choice)) {
    await giveFeedback(parts, incidentId, { verdict: choice.verdict, revision: choice.revision }, by);
    const next = `To name the real cause, use the incident's page or sitrep feedback ${incidentId}.`;
    return `Recorded: the brief was ${choice.verdict}.${choice.verdict === 'wrong' ? ` ${next}` : ''}`;
  }

  const { gate: id, verdict, digest } = choice;
  const ruling = await submitDecision(
    actionDependencies(parts),
    incidentId,
    { id, verdict, digest, by },
    { role, via: 'slack' },
  );
  if (!ruling) throw new InputError('The incident has no such action or review');
  if ('why' in ruling) throw new InputError(ruling.why);
  parts.outbox.wake();
  const { gate } = ruling;
  const opening = ruling.outcome === 'repeated' ? 'You have decided this already.' : 'Recorded.';
  return `${opening} ${stateOfGate(gate)}: ${subjectOfGate(gate)}. ${courseOfGate(gate)}`;
}

/** Null when this mention has been taken before. */
export async function respondToMention(
  { spot, ts, text }: Mention,
  channels: Channel[],
  parts: ApiParts,
): Promise<string | null> {
  const { database } = parts;
  const names = channels.map(({ name }) => name);
  const note = spot.thread
    ? await findNote(database, names, formatRef(spot.channel, spot.thread))
    : undefined;
  const channel = channels.find(({ name }) => name === note?.destination);
  if (!note || !channel)
    return "To ask about an incident, mention me in the thread of that incident's message.";

  const { incidentId, destination } = note;
  const person = await personAt(spot, channel, { incidentId, subject: 'question' }, parts);
  const leadId = (await findIncident(database, incidentId))?.leadId;
  const lead = leadId ? await findIncident(database, leadId) : undefined;
  if (lead) return `Please ask in the thread of ${describeSubject(lead)}, which has the same cause.`;

  const place = { incidentId, destination, ref: formatRef(spot.channel, ts) };
  if (!(await askFrom(place, { text, by: person.name }, parts))) return null;
  parts.outbox.wake();
  return 'Looking into it. The answer will be in this thread.';
}

/** Slack's signature says who acted, and nothing about whether they may. */
async function personAt(
  { user }: Spot,
  { settings }: Channel,
  { incidentId, subject }: { incidentId: string; subject: string },
  { database }: ApiParts,
): Promise<Principal> {
  const person = settings.people.find(({ id }) => id === user);
  if (person) return person;
  await appendAudit(database, incidentId, {
    kind: 'decision',
    actor: `slack:${user}`,
    name: subject,
    outcome: 'forbidden',
    detail: { via: 'slack', why: 'not listed under people' },
  });
  throw new InputError(
    `You are not listed. An administrator can add ${user} to people in Sitrep's Slack settings`,
  );
}
