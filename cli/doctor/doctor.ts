import { clip, oneLine } from '../../domain/text.ts';
import { checkActions } from './actions.ts';
import type { Check, Examination, Finding } from './check.ts';
import { checkInvariants } from './invariants.ts';
import { checkMcp } from './mcp.ts';
import { checkModel } from './model.ts';
import { checkNotes } from './notes.ts';
import { checkPostgres } from './postgres.ts';
import { checkSettings } from './settings.ts';
import { checkSources } from './sources.ts';
import { checkTemporal } from './temporal.ts';

const MAX_DETAIL = 600;

/** In the order in which they are shown. */
const checks: Check[] = [
  checkSettings,
  checkSources,
  checkPostgres,
  checkTemporal,
  checkInvariants,
  checkModel,
  checkMcp,
  checkNotes,
  checkActions,
];

/** Its findings are safe to paste into a ticket. */
export async function doctor(examination: Examination): Promise<Finding[]> {
  const findings = await Promise.all(checks.map((check) => check(examination)));
  return findings.flat().map(({ subject, status, detail }) => ({
    subject: oneLine(subject),
    status,
    detail: clip(oneLine(examination.config.redactor(detail)), MAX_DETAIL),
  }));
}

export function renderFindings(findings: Finding[]): string {
  const width = Math.max(...findings.map(({ subject }) => subject.length));
  return findings
    .map(
      ({ subject, status, detail }) =>
        `${(status === 'fail' ? 'FAIL' : status).padEnd(4)}  ${subject.padEnd(width)}  ${detail}`,
    )
    .join('\n');
}
