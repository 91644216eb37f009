import { layOut } from '../../../analysis/brief/layout.ts';
import type { Line } from '../../../analysis/brief/phrases.ts';
import type { Evidence } from '../../../domain/evidence.ts';
import type { Gate } from '../../../domain/gate.ts';
import { describeSubject } from '../../../domain/incident.ts';
import type { LinkedIncident, Report } from '../destination.ts';
import {
  courseOfGate,
  describeStorm,
  sameCauseAs,
  stateOfGate,
  stateOfIncident,
  subjectOfGate,
} from '../wording.ts';
import { feedbackButtons, gateButtons, type Origin } from './buttons.ts';
import { type Block, MAX_SECTION, plain, type Row, section, smallPrint, type Span } from './markup.ts';

export interface Message {
  /** What a notification shows. */
  text: string;
  blocks: Block[];
  /** For a reply: the `ts` of the incident's message. */
  thread?: string;
}

/** In characters. With their buttons, the parts stay under 12,000: Slack has refused messages of 13,000. */
const ROOM = {
  title: 300,
  diagnosis: MAX_SECTION,
  rest: 2200,
  /** Out of that of `rest`. */
  runbooks: 700,
  gate: 600,
  storm: 300,
  footer: 400,
  notification: 400,
};
/** Each of the others has its reply in the thread. */
const GATES_SHOWN = 3;

const SIGNS = { critical: ':red_circle:', warning: ':large_orange_circle:', info: ':large_blue_circle:' };

/** The one message of an incident. Buttons are drawn only when a click can reach Sitrep. */
export function incidentMessage(report: Report, origin: Origin | null): Message {
  const { incident, brief, lead, followers } = report;
  const subject = describeSubject(incident);
  if (lead) {
    const pointer = [sameCauseAs(lead), ...(lead.url ? [' ', { label: 'Open it', url: lead.url }] : [])];
    return {
      text: plain(`${subject}: ${sameCauseAs(lead)}`, ROOM.notification),
      blocks: [section([[{ bold: subject }]], ROOM.title), section([pointer], ROOM.rest)],
    };
  }

  const isOpen = incident.status === 'open';
  const sign = isOpen
    ? SIGNS[incident.severity]
    : incident.status === 'idle'
      ? ':zzz:'
      : ':white_check_mark:';
  const [diagnosis = [], ...rest] = layOut(brief);
  const rowOf = (line: Line): Row => briefRow(line, brief.evidence, isOpen);
  const lines = rest.flat().filter(({ label }) => isOpen || label !== 'Next');
  return {
    text: plain(`${subject}: ${isOpen ? brief.headline.text : stateOfIncident(incident)}`, ROOM.notification),
    blocks: [
      section(
        [[`${sign} `, ...(isOpen ? [] : [`${stateOfIncident(incident)}: `]), { bold: subject }]],
        ROOM.title,
      ),
      section(diagnosis.map(rowOf), ROOM.diagnosis),
      ...adviceBlocks(lines, rowOf),
      ...(followers.length > 0
        ? [section([[{ bold: 'Same cause:' }, ` ${describeStorm(followers)}`]], ROOM.storm)]
        : []),
      ...gatesShown(report.gates).flatMap((gate) => gateBlocks(gate, origin)),
      smallPrint(footer(incident), ROOM.footer),
      ...(origin ? [feedbackButtons(report.revision, origin)] : []),
    ],
  };
}

/** Runbooks get a section of their own, so that long citations cannot crowd out their links. */
function adviceBlocks(lines: Line[], rowOf: (line: Line) => Row): Block[] {
  const sectionOf = (some: Line[], room: number): Block[] =>
    some.length > 0 ? [section(some.map(rowOf), room)] : [];
  const isRunbook = ({ label }: Line): boolean => label === 'Runbook';
  const runbooks = sectionOf(lines.filter(isRunbook), ROOM.runbooks);
  const others = lines.filter((line) => !isRunbook(line));
  return [...sectionOf(others, ROOM.rest - JSON.stringify(runbooks).length), ...runbooks];
}

export function gateBlocks(gate: Gate, origin: Origin | null): Block[] {
  const rows = [[{ bold: `${stateOfGate(gate)}:` }, ` ${subjectOfGate(gate)}`], [courseOfGate(gate)]];
  return [
    section(rows, ROOM.gate),
    ...(origin && gate.status === 'pending' ? [gateButtons(gate, origin)] : []),
  ];
}

export function citations(ids: string[], evidence: Evidence[]): Span[] {
  return ids.flatMap((id) => [
    ' ',
    { label: `[${id}]`, url: evidence.find((one) => one.id === id)?.link ?? null },
  ]);
}

function briefRow(line: Line, evidence: Evidence[], isOpen: boolean): Row {
  const { style, label, text, citations: ids, link } = line;
  if (link) return [{ bold: `${label}:` }, ' ', { label: link.text, url: link.url }];
  const cited = citations(ids, evidence);
  if (label === null) return [`• ${text}`, ...cited];
  if (style !== 'headline') return [{ bold: `${label}:` }, ` ${text}`, ...cited];
  // "Ongoing" would contradict the title of an incident that has closed.
  return [isOpen ? { bold: `${label}: ${text}` } : `At the last look: ${text}`, ...cited];
}

/** Those that wait for a person come first, and then the latest. */
function gatesShown(gates: Gate[]): Gate[] {
  const waits = ({ status }: Gate): boolean => status === 'pending' || status === 'unknown';
  const settled = gates.filter((gate) => !waits(gate) && gate.status !== 'withdrawn');
  return [...gates.filter(waits), ...settled.reverse()].slice(0, GATES_SHOWN);
}

function footer({ id, severity, url }: LinkedIncident): Row {
  return [{ label: `Incident ${id}`, url }, ` · ${severity} · details in the thread`];
}
