import { createHash } from 'node:crypto';
import { renderText } from '../../analysis/brief/render.ts';
import type { Gate } from '../../domain/gate.ts';
import { oneLine } from '../../domain/text.ts';
import type { Arrived, Report } from './destination.ts';
import {
  courseOfGate,
  sameCauseAs,
  stateOfGate,
  stateOfIncident,
  describeStorm,
  subjectOfGate,
} from './wording.ts';

export interface NoteEvent {
  key: string;
  kind: 'brief' | 'action' | 'review' | 'storm' | 'joined' | 'closed' | 'reopened';
  text: string;
}

/** For destinations that cannot edit: the state of an incident as things to say once each. */
export function toNoteEvents(
  { incident, brief, gates, lead, followers }: Report,
  arrived: Arrived,
): NoteEvent[] {
  if (lead) return [event('joined', lead.id, oneLine(sameCauseAs(lead)))];

  const closings = [...arrived.keys()].filter((key) => key.startsWith('closed/')).length;
  const text = renderText(brief);
  const events = [
    incident.closedAt === null && closings > 0 && event('reopened', closings, 'Open again'),
    // By its words, since a revision may add nothing that can be told.
    event('brief', createHash('sha256').update(text).digest('hex').slice(0, 12), text),
    ...gates.map(gateEvent),
    // Told again each time that it has doubled.
    followers.length > 0 &&
      event(
        'storm',
        Math.floor(Math.log2(followers.length)),
        oneLine(`Same cause: ${describeStorm(followers)}`),
      ),
    incident.closedAt !== null && event('closed', incident.closedAt, stateOfIncident(incident)),
  ];
  return events.filter((one) => one !== false);
}

function gateEvent(gate: Gate): NoteEvent | false {
  // These last a moment, and the outcome says who approved.
  if (gate.kind === 'action' && ['approved', 'running'].includes(gate.status)) return false;
  const stage =
    (gate.kind === 'action' && gate.recovery && `recovery-${gate.recovery.status}`) || gate.status;
  const text = `${stateOfGate(gate)}: ${subjectOfGate(gate)}. ${courseOfGate(gate)}`;
  return event(gate.kind, `${gate.id}/${stage}`, oneLine(text));
}

function event(kind: NoteEvent['kind'], which: string | number, text: string): NoteEvent {
  return { key: `${kind}/${which}`, kind, text };
}
