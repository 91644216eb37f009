import { errorMessage, InputError } from '../domain/errors.ts';
import { jsonExcess } from '../domain/json-size.ts';
import { analyze } from './analyze.ts';
import { NOT_JSON_LINES, readTrajectory } from './input.ts';
import { buildReport, type Report } from './report.ts';
import type { Mode } from './signal.ts';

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
