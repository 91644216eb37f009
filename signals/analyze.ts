import { errorMessage, InputError } from '../domain/errors.ts';
import { jsonExcess } from '../domain/json-size.ts';
import { executionSignals } from './execution.ts';
import { NOT_JSON_LINES, readTrajectory } from './input.ts';
import { interactionSignals } from './interaction.ts';
import { buildReport, type Report } from './report.ts';
import { assess, type Assessment } from './score.ts';
import type { Mode, Row, Signal } from './signal.ts';
import { dragging, repetitions, turnEfficiency } from './stagnation.ts';
import { normalise } from './text.ts';

export interface Analysis extends Assessment {
  signals: Signal[];
  /** The user's turns. */
  turns: number;
  efficiency: number;
}

const COMPAT_WINDOW = 100;

/** Labels a trajectory by rules of text and sequence alone, in time linear in its size. */
export function analyze(rows: Row[], mode: Mode = { compat: false }): Analysis {
  const start = mode.compat ? Math.max(0, rows.length - COMPAT_WINDOW) : 0;
  const turns = rows.filter(({ from }, index) => index >= start && from === 'human').length;
  const messages = toMessages(rows, start);
  const signals = [
    ...interactionSignals(messages, mode),
    ...dragging(turns, rows.length - 1),
    ...repetitions(messages),
    ...executionSignals(rows, start, mode),
  ];
  return { signals, turns, efficiency: turnEfficiency(turns), ...assess(signals, turns, mode) };
}

export type Line =
  { id: unknown; report: Report; flagged: boolean; quality_score: number } | { id: null; error: string };

/** The output for one line of JSON Lines. It never throws, so one bad line costs no other. */
export function analyzeLine(text: string, lineNumber: number, mode: Mode): Line {
  try {
    const problem = text.trim() === '[' ? NOT_JSON_LINES : jsonExcess(text);
    if (problem) throw new InputError(problem);
    const { id, rows } = readTrajectory(JSON.parse(text));
    const analysis = analyze(rows, mode);
    return { id, report: buildReport(analysis), flagged: analysis.flagged, quality_score: analysis.score };
  } catch (error) {
    const problem = error instanceof SyntaxError ? `not valid JSON: ${error.message}` : errorMessage(error);
    return { id: null, error: `line ${lineNumber}: ${problem}` };
  }
}

/** A row of the user or the assistant, prepared once for every detector. */
export interface Message {
  index: number;
  role: 'user' | 'assistant';
  text: string;
  normalised: string;
}

function toMessages(rows: Row[], start: number): Message[] {
  const messages: Message[] = [];
  rows.forEach(({ from, value }, index) => {
    if (index < start || value === '' || (from !== 'human' && from !== 'gpt')) return;
    const normalised = normalise(value);
    const role = from === 'human' ? 'user' : 'assistant';
    messages.push({ index, role, text: value, normalised });
  });
  return messages;
}
