import { messageOf } from '../../domain/errors.ts';
import { explainIssues } from '../../domain/validation.ts';
import type { Reading } from '../../domain/reading.ts';
import { redactDeep } from '../../domain/redact.ts';
import type { AuditEntry, Step } from '../../domain/step.ts';
import { stepKey } from '../../domain/step-key.ts';
import { clip } from '../../domain/text.ts';
import { SECOND, toIso } from '../../domain/time.ts';
import { type ToolArguments, type ToolName, tools } from '../../domain/tools.ts';
import type { Dependencies } from '../dependencies.ts';
import { inSpan, secondsHistogram } from '../instruments.ts';
import { createIncidentSummary } from './create-incident-summary.ts';
import { getAlertContext } from './get-alert-context.ts';
import { loadLook } from './look.ts';
import { type ReadName, reads } from './reads.ts';
import { refusalOf } from './scope.ts';
import type { ToolCall, ToolResult } from './tool.ts';

const MAX_SUMMARY = 300;

/** A call as it is asked for, before its arguments are checked. */
export type ToolRequest = Omit<ToolCall<ToolName>, 'arguments'> & { arguments: unknown };

/** A call of any tool, ours or not. */
export type NamedCall = Omit<ToolRequest, 'name'> & { name: string };

/** The only way to call one of the five tools. It checks arguments, scope and budget, and records the call. */
export function runTool(request: ToolRequest, dependencies: Dependencies): Promise<Step> {
  return recordCall(request, dependencies, () => checkAndCall(request, dependencies));
}

/**
 * Makes a call once. It redacts the result, stores it under its key with a line in the audit log, and emits
 * the span, the log line and the metrics.
 */
export async function recordCall(
  request: NamedCall,
  dependencies: Dependencies,
  call: () => Promise<Reading<unknown> & { summary: string }>,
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
      await store.audit(incidentId, report('error', messageOf(error)).entry);
      throw error;
    });
    const { status, data, gaps } = result;
    const { entry, summary, durationMs } = report(status, result.summary);
    // A brief is made of what was redacted already; a second pass could only mangle its words.
    const output =
      name === 'create_incident_summary' ? { data, gaps } : redactDeep({ data, gaps }, config.redactor);
    return store.saveStep(
      incidentId,
      { key, name, input, status, summary, output, startedAt: toIso(startedAt), durationMs },
      entry,
    );
  });
}

async function checkAndCall(request: ToolRequest, dependencies: Dependencies): Promise<ToolResult<ToolName>> {
  const { name } = request;
  const parsed = tools[name].arguments.safeParse(request.arguments);
  if (!parsed.success) return refused(explainIssues(parsed.error.issues));

  // Every exit leaves a brief, so no budget applies to these two.
  if (name === 'get_alert_context') return getAlertContext({ ...request, name, arguments: {} }, dependencies);
  if (name === 'create_incident_summary') {
    return createIncidentSummary({ ...request, name, arguments: {} }, dependencies);
  }
  return read({ ...request, name, arguments: parsed.data as ToolArguments<typeof name> }, dependencies);
}

async function read<Name extends ReadName>(
  call: ToolCall<Name>,
  dependencies: Dependencies,
): Promise<ToolResult<Name>> {
  const { store, config } = dependencies;
  const bounds = await loadLook(store, call, []);
  const budgetStart = stepKey({ ...call, look: bounds.budgetFrom ?? 1 }, 'get_alert_context');
  const spent = await store.countSteps(call.incidentId, Object.keys(reads), budgetStart);
  if (spent >= config.triage.maxReads) {
    return refused(
      `this incident's ${config.triage.maxReads} reads are spent until a person asks for a look; work with what has been read`,
    );
  }
  const refusal = refusalOf(call.arguments, bounds);
  return refusal === null ? reads[call.name](call.arguments, bounds.context, dependencies) : refused(refusal);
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
