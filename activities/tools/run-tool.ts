import type { EvidenceKind } from '../../analysis/evidence-kind.ts';
import { evidenceKinds } from '../../analysis/kinds.ts';
import { errorMessage } from '../../domain/errors.ts';
import { type Redact, redactDeep } from '../../domain/redact.ts';
import type { AuditEntry, Step } from '../../domain/step.ts';
import { stepKey } from '../../domain/step-key.ts';
import { clip } from '../../domain/text.ts';
import { SECOND, toIso } from '../../domain/time.ts';
import { explainIssues } from '../../domain/validation.ts';
import type { Dependencies } from '../dependencies.ts';
import { inSpan, secondsHistogram } from '../instruments.ts';
import { createIncidentSummary } from './create-incident-summary.ts';
import { getAlertContext } from './get-alert-context.ts';
import { loadBounds } from './pass.ts';
import { readEvidence } from './reads.ts';
import { checkScope } from './scope.ts';
import { argumentsFor, kindReadBy, type ToolCall, type ToolResult } from './tool.ts';

const MAX_SUMMARY = 300;

/** A call of any tool, ours or not. */
export type NamedCall = ToolCall;

/** The only way to call one of the plan's tools. It checks arguments, scope and budget, and records the call. */
export function runTool(request: ToolCall, dependencies: Dependencies): Promise<Step> {
  return recordCall(request, dependencies, () => checkAndCall(request, dependencies));
}

/**
 * Makes a call once. It redacts the result, stores it under its key with a line in the audit log, and emits
 * the span, the log line and the metrics.
 */
export async function recordCall(
  request: NamedCall,
  dependencies: Dependencies,
  call: () => Promise<ToolResult<unknown>>,
): Promise<Step> {
  const { store, config, log } = dependencies;
  const { incidentId, key, name, actor } = request;
  const done = (await store.findSteps(incidentId, [key])).get(key);
  if (done) return done;

  return inSpan(`execute_tool ${name}`, spanAttributes(request), async (span) => {
    const startedAt = dependencies.now();
    const input = redactDeep(request.arguments ?? null, config.redactor);
    const report = (
      status: string,
      told: string,
    ): { entry: AuditEntry; summary: string; durationMs: number } => {
      const summary = clip(config.redactor(told), MAX_SUMMARY);
      const durationMs = Math.round(dependencies.now() - startedAt);
      span.setAttribute('sitrep.tool.status', status);
      log.info({ incidentId, tool: name, input, status, summary, durationMs }, 'tool called');
      secondsHistogram('sitrep_tool_seconds', 'Tool calls').record(durationMs / SECOND, {
        tool: name,
        status,
      });
      const detail = { key, input, summary, durationMs };
      return { entry: { kind: 'tool_call', actor, name, outcome: status, detail }, summary, durationMs };
    };

    const result = await call().catch(async (error: unknown) => {
      await store.audit(incidentId, report('error', errorMessage(error)).entry);
      throw error;
    });
    const { status, data, gaps, names = [] } = result;
    const { entry, summary, durationMs } = report(status, result.summary);
    // A brief is made of what was redacted already; a second pass could only mangle its words.
    const output =
      name === 'create_incident_summary'
        ? { data, gaps }
        : redactDeep({ data, gaps }, sparingNames(names, config.redactor));
    return store.saveStep(
      incidentId,
      { key, name, input, status, summary, output, startedAt: toIso(startedAt), durationMs },
      entry,
    );
  });
}

/**
 * A redactor that leaves alone the names that merely look like personal data, such as `orders@db1.example.com`.
 * A name that holds a secret is masked as ever.
 */
export function sparingNames(names: string[], redact: Redact): Redact {
  const spared = names.filter((name) => redact(name) !== name && !redact(name).includes('<redacted>'));
  return spared.reduce<Redact>(
    // With a secret in the text, cutting it at a name could hide that it is one.
    (inner, name) => (text) =>
      text.includes(name) && !redact(text).includes('<redacted>')
        ? text.split(name).map(inner).join(name)
        : inner(text),
    redact,
  );
}

async function checkAndCall(call: ToolCall, dependencies: Dependencies): Promise<ToolResult<unknown>> {
  // Every exit leaves a brief, so no budget applies to these two.
  if (call.name === 'get_alert_context') return getAlertContext(call, dependencies);
  if (call.name === 'create_incident_summary') return createIncidentSummary(call, dependencies);
  const kind = kindReadBy(call.name);
  return kind ? read(kind, call, dependencies) : refused(`there is no tool ${call.name}`);
}

async function read(
  kind: EvidenceKind,
  call: ToolCall,
  dependencies: Dependencies,
): Promise<ToolResult<unknown>> {
  const parsed = argumentsFor(kind).safeParse(call.arguments);
  if (!parsed.success) return refused(explainIssues(parsed.error.issues));
  const { store, config } = dependencies;
  const bounds = await loadBounds(store, call);
  const budgetStart = stepKey({ ...call, look: bounds.budgetFrom ?? 1 }, 'get_alert_context');
  const spent = await store.countSteps(
    call.incidentId,
    evidenceKinds.map(({ tool }) => tool.name),
    budgetStart,
  );
  if (spent >= config.triage.maxReads) {
    return refused(
      `this incident's ${config.triage.maxReads} reads are spent until a person asks for a look; work with what has been read`,
    );
  }
  const refusal = checkScope(parsed.data, bounds);
  if (refusal !== null) return refused(refusal);
  return {
    ...(await readEvidence(kind, parsed.data, bounds.context, dependencies)),
    names: bounds.scope.services,
  };
}

export function refused(why: string): { status: 'failed'; data: null; gaps: string[]; summary: string } {
  return { status: 'failed', data: null, gaps: [`refused: ${why}`], summary: `refused: ${why}` };
}

function spanAttributes({ name, key, incidentId }: NamedCall): Record<string, string> {
  return {
    'gen_ai.operation.name': 'execute_tool',
    'gen_ai.tool.name': name,
    'gen_ai.tool.call.id': key,
    'sitrep.incident.id': incidentId,
  };
}
