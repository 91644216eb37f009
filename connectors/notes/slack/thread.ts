import type { Evidence } from '../../../domain/evidence.ts';
import type { Gate } from '../../../domain/gate.ts';
import { describeSubject } from '../../../domain/incident.ts';
import { type Answer, unverifiedLines } from '../../../domain/question.ts';
import { count } from '../../../domain/text.ts';
import type { LinkedIncident, Note, Report } from '../destination.ts';
import { stateOfGate, describeStorm, subjectOfGate } from '../wording.ts';
import type { Origin } from './buttons.ts';
import { type Block, codeBlock, MAX_SECTION, plain, type Row, section } from './markup.ts';
import { citations, gateBlocks, type Message } from './message.ts';

/** A list takes up to three sections, which with one more stay within the size of a message. */
const LIST_SECTIONS = 3;
const LIST_ROOM = 2800;
const EVIDENCE_PER_SECTION = 4;
const FOLLOWERS_PER_SECTION = 15;
const NOTIFICATION_ROOM = 300;

/** The replies below an incident's message. Each is edited in place too. */
export function composeThread(report: Report, origin: Origin | null): Note<Message>[] {
  const { brief, gates, followers, questions } = report;
  return [
    ...(brief.evidence.length > 0 ? [{ key: 'evidence', body: evidenceReply(brief.evidence) }] : []),
    ...gates.map((gate) => ({ key: `gate/${gate.id}`, body: gateReply(gate, origin) })),
    ...(followers.length > 0 ? [{ key: 'followers', body: followersReply(followers) }] : []),
    ...questions.flatMap(({ id, text, answer }) =>
      answer ? { key: id, body: answerReply(text, answer) } : [],
    ),
  ];
}

function evidenceReply(evidence: Evidence[]): Message {
  return reply('Evidence', [heading('Evidence'), ...evidenceList(evidence)]);
}

function gateReply(gate: Gate, origin: Origin | null): Message {
  const title = `${stateOfGate(gate)}: ${subjectOfGate(gate)}`;
  if (gate.kind === 'review') return reply(title, gateBlocks(gate, origin));

  const { method, url, body } = gate.request;
  const [state, ...buttons] = gateBlocks(gate, origin);
  const about = [
    [{ bold: 'Why:' }, ` ${gate.why} (proposed by ${gate.proposedBy})`],
    [{ bold: 'Undo:' }, ` ${gate.undo}`],
    [{ bold: gate.dryRun ? 'Dry run of:' : 'Request:' }],
  ];
  const request = codeBlock(`${method} ${url} ${JSON.stringify(body)}`, MAX_SECTION);
  return reply(title, [...(state ? [state] : []), section(about, MAX_SECTION), request, ...buttons]);
}

function followersReply(followers: LinkedIncident[]): Message {
  const rows = followers.map((follower) => ['• ', { label: describeSubject(follower), url: follower.url }]);
  return reply(`Same cause: ${describeStorm(followers)}`, [
    heading(`${count(followers.length, 'other incident')} with the same cause`),
    ...list(rows, FOLLOWERS_PER_SECTION),
  ]);
}

function answerReply(question: string, answer: Answer): Message {
  const { text, claims, evidence } = answer;
  const said = [
    ...claims.map((claim) => [`• ${claim.text}`, ...citations(claim.evidence, evidence)]),
    ...unverifiedLines(answer).map((line) => [line]),
  ];
  return reply(`Answer: ${claims[0]?.text ?? text}`, [
    heading(question),
    section(said.length > 0 ? said : [[text]], LIST_ROOM - NOTIFICATION_ROOM),
    ...evidenceList(evidence),
  ]);
}

function evidenceList(evidence: Evidence[]): Block[] {
  const rows = evidence.map(({ id, link, digest, source }) => [
    { label: `[${id}]`, url: link },
    ` ${digest} (${source})`,
  ]);
  return list(rows, EVIDENCE_PER_SECTION);
}

function list(rows: Row[], perSection: number): Block[] {
  const most = LIST_SECTIONS * perSection;
  const shown =
    rows.length > most ? [...rows.slice(0, most - 1), [`and ${rows.length - most + 1} more`]] : rows;
  return Array.from({ length: Math.ceil(shown.length / perSection) }, (_, index) =>
    section(shown.slice(index * perSection, (index + 1) * perSection), LIST_ROOM),
  );
}

function heading(text: string): Block {
  return section([[{ bold: text }]], NOTIFICATION_ROOM);
}

function reply(notification: string, blocks: Block[]): Message {
  return { text: plain(notification, NOTIFICATION_ROOM), blocks };
}
