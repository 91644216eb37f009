import { executionSignals } from './execution.ts';
import { toMessages } from './input.ts';
import { interactionSignals } from './interaction.ts';
import { assess, type Assessment } from './score.ts';
import type { Mode, Row, Signal } from './signal.ts';
import { dragging, repetitions, turnEfficiency } from './stagnation.ts';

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
