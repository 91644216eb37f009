import { z } from 'zod';
import { evidenceKinds } from '../analysis/kinds.ts';
import type { Step } from '../domain/step.ts';
import { stepKey } from '../domain/step-key.ts';
import { clip, oneLine } from '../domain/text.ts';
import { toIso } from '../domain/time.ts';
import type { TriagePass } from '../domain/tools.ts';
import { MODEL_CALL } from '../domain/usage.ts';
import { isRecord } from '../domain/validation.ts';
import { type Analysis, analyze } from '../signals/analyze.ts';
import { explain } from '../signals/explain.ts';
import { REFUSAL } from '../signals/outcome.ts';
import { buildReport } from '../signals/report.ts';
import { assess } from '../signals/score.ts';
import { LAYERS, LEAVES, type Signal } from '../signals/signal.ts';
import { toSpanData } from '../signals/span.ts';
import type { Dependencies } from './dependencies.ts';
import { addTo, inSpan } from './instruments.ts';
import { POSTED_DEPLOYS } from './posted-deploys.ts';
import { plannedKinds } from './tools/pass.ts';
import { parseReading } from './tools/tool.ts';
import { isPlanned, listGaps, type StepRow, toTrajectory } from './trajectory.ts';

const NAME = 'check_signals';
const MAX_REASONS = 6;
const MAX_REASON_LENGTH = 400;
/** One failed model call leaves the brief from code, which is no reason to wake anyone. */
const MODEL_FAULTS_IN_A_ROW = 2;

const Verdict = z.object({
  flagged: z.boolean(),
  blame: z.enum(['environment', 'run', 'conversation']).nullable(),
  /** In plain words, for the person at the gate. */
  reasons: z.array(z.string()),
});
export type Verdict = z.infer<typeof Verdict>;

export interface Check extends TriagePass {
  key: string;
  /** The key of the last step that a person has been shown. Nothing up to it flags again. */
  since?: string;
}

export interface SignalActivities {
  check_signals(check: Check): Promise<Verdict>;
}

export function createSignalActivities(dependencies: Dependencies): SignalActivities {
  const { store, log } = dependencies;
  return {
    async check_signals(check) {
      const { incidentId, key, look, since = null } = check;
      const steps = await store.listSteps(incidentId);
      const done = steps.find((step) => step.key === key);
      if (done) return Verdict.parse(done.output);

      return inSpan(NAME, { 'sitrep.incident.id': incidentId }, async (span) => {
        const startedAt = dependencies.now();
        const rows = toTrajectory(steps);
        const analysis = analyze(rows);
        const verdict = judgeRun(check, steps, rows, analysis);
        const { flagged, blame, reasons } = verdict;

        const { name, attributes, events } = toSpanData(NAME, { ...analysis, flagged });
        span.updateName(name).setAttributes(attributes);
        for (const event of events) span.addEvent(event.name, event.attributes);

        const report = buildReport(analysis);
        const status = flagged ? 'flagged' : 'clear';
        const summary = reasons[0] ?? report.summary;
        const output = { ...verdict, quality_score: analysis.score, report };
        const durationMs = Math.round(dependencies.now() - startedAt);
        const saved = await store.saveStep(
          incidentId,
          {
            key,
            name: NAME,
            input: { look, since },
            status,
            summary,
            output,
            startedAt: toIso(startedAt),
            durationMs,
          },
          {
            kind: 'tool_call',
            actor: 'sitrep',
            name: NAME,
            outcome: status,
            detail: { key, summary, blame },
          },
        );
        if (blame) {
          addTo('sitrep_flags', 'Runs flagged for a person', 1, { blame });
          log.warn({ incidentId, blame, reasons }, 'run flagged');
        }
        return Verdict.parse(saved.output);
      });
    },
  };
}

function judgeRun(check: Check, steps: Step[], rows: StepRow[], analysis: Analysis): Verdict {
  const fresh = new Set(steps.slice(steps.findIndex(({ key }) => key === check.since) + 1));
  const candidates = analysis.signals.filter((signal) => {
    const step = rows[signal.end ?? signal.index]?.step;
    // In an incident, "still failing" and "escalate" are about the outage. And a source that is down is a gap.
    const isBeside = signal.aboutTask === true || LEAVES[signal.leaf] === 'exhaustion';
    return step !== undefined && fresh.has(step) && !isPlanned(step) && !isBeside;
  });
  const { causes } = assess(candidates, analysis.turns, { compat: false });
  const isRuns = ({ leaf }: Signal): boolean => LAYERS[LEAVES[leaf]] === 'execution';

  const outages = [...sourceOutage(check, steps, fresh), ...modelOutage([...fresh])];
  const reasons = [...new Set([...outages, ...causes.filter(isRuns).map(explain), ...causes.map(explain)])]
    .slice(0, MAX_REASONS)
    .map((reason) => clip(oneLine(reason), MAX_REASON_LENGTH));
  if (reasons.length === 0) return { flagged: false, blame: null, reasons };
  const blame = outages.length > 0 ? 'environment' : causes.some(isRuns) ? 'run' : 'conversation';
  return { flagged: true, blame, reasons };
}

/** Why the look read nothing, if every configured source let it down. */
function sourceOutage(pass: TriagePass, steps: Step[], fresh: Set<Step>): string[] {
  const ofLook = steps.filter((step) => step.key === stepKey(pass, step.name) && isPlanned(step));
  if (!ofLook.some((step) => fresh.has(step))) return [];
  const faults: string[] = [];
  const context = steps.find(({ key }) => key === stepKey(pass, 'get_alert_context'));
  const planned = plannedKinds(parseReading('get_alert_context', context).data);
  for (const kind of evidenceKinds) {
    const { name } = kind.tool;
    const step = ofLook.find((candidate) => candidate.name === name);
    if (!step && !planned.includes(kind)) continue;
    if (step && hasReachedASource(step)) return [];
    if (step?.status === 'not_configured') continue;
    const gaps = step
      ? listGaps(step).filter((gap) => !gap.startsWith(REFUSAL))
      : ['it did not finish in time'];
    if (gaps.length > 0) faults.push(`${name}: ${gaps.join('; ')}.`);
  }
  return faults.length > 0
    ? ['No source could be read. The fault is in the environment, not the run.', ...faults]
    : [];
}

/** Posted deploys come from Sitrep's own database, and prove nothing about the systems that it watches. */
function hasReachedASource({ output }: Step): boolean {
  const data = isRecord(output) ? output.data : null;
  return isRecord(data) && !(isRecord(data.origin) && data.origin.source === POSTED_DEPLOYS);
}

function modelOutage(steps: Step[]): string[] {
  const latest = steps.filter(({ name }) => name === MODEL_CALL).slice(-MODEL_FAULTS_IN_A_ROW);
  const failed = latest.filter(({ status }) => status !== 'completed' && status !== 'invalid');
  if (failed.length < MODEL_FAULTS_IN_A_ROW) return [];
  return [`The model gave no reply ${failed.length} times in a row: ${failed.at(-1)?.summary}.`];
}
