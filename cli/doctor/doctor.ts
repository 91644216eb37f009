import { clip, oneLine } from '../../domain/text.ts';
import type { Check, CheckResult, Examination } from './check.ts';
import type { Coverage } from './coverage.ts';
import { checkPostgres, checkSettings, checkTemporal } from './installation.ts';
import { checkActions, checkMcp, checkModel, checkNotes } from './integrations.ts';
import { checkInvariants } from './invariants.ts';
import { checkSources } from './sources.ts';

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
export async function doctor(
  examination: Examination,
): Promise<{ findings: CheckResult[]; coverage: Coverage }> {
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

export function renderFindings(findings: CheckResult[]): string {
  const width = Math.max(...findings.map(({ subject }) => subject.length));
  return findings
    .map(
      ({ subject, status, detail }) =>
        `${(status === 'fail' ? 'FAIL' : status).padEnd(4)}  ${subject.padEnd(width)}  ${detail}`,
    )
    .join('\n');
}
