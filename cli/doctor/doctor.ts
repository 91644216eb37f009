import { clip, oneLine } from '../../domain/text.ts';
import { checkActions } from './actions.ts';
import type { Check, Examination, Finding } from './check.ts';
import { checkInvariants } from './invariants.ts';
import type { Coverage } from './coverage.ts';
import { checkMcp } from './mcp.ts';
import { checkModel } from './model.ts';
import { checkNotes } from './notes.ts';
import { checkPostgres } from './postgres.ts';
import { checkSettings } from './settings.ts';
import { checkSources } from './sources.ts';
import { checkTemporal } from './temporal.ts';

const MAX_DETAIL = 600;

/** In the order in which they are shown, after the settings and the sources. */
const checks: Check[] = [
  checkPostgres,
  checkTemporal,
  checkInvariants,
  checkModel,
  checkMcp,
  checkNotes,
  checkActions,
];

/** Its findings are safe to paste into a ticket. */
export async function doctor(examination: Examination): Promise<{ findings: Finding[]; coverage: Coverage }> {
  // Loading it blocks the thread, on a busy machine for so long that the other checks' connections would time out.
  if (examination.config.temporal.address) await import('@temporalio/client');
  const [settings, sources, ...others] = await Promise.all([
    checkSettings(examination),
    checkSources(examination),
    ...checks.map((check) => check(examination)),
  ]);
  const findings = [settings, sources.findings, ...others].flat().map(({ subject, status, detail }) => ({
    subject: oneLine(subject),
    status,
    detail: clip(oneLine(examination.config.redactor(detail)), MAX_DETAIL),
  }));
  return { findings, coverage: sources.coverage };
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
