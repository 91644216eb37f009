import { isRecord } from '../domain/validation.ts';
import { classifyFault, faultsByWording, type ToolFault } from './faults.ts';
import { canonical, parseStructure } from './json.ts';
import { type Call, loopSignals } from './loops.ts';
import { classifyOutcome } from './outcome.ts';
import { LEAVES, type Mode, type Row, type Signal } from './signal.ts';

const UNKNOWN_TOOL = 'unknown';

/** What calls and their results show: failures, loops and exhaustion. */
export function executionSignals(rows: Row[], start: number, mode: Mode): Signal[] {
  const calls: Call[] = [];
  const waiting = new WaitingCalls();
  const signals: Signal[] = [];
  const lastWorked = new Map<string, number>();
  let lastProgress = -1;

  rows.forEach((row, index) => {
    if (index < start) return;
    if (row.from === 'function_call') {
      const call = { index, ...readCall(row.value), planned: row.planned === true };
      calls.push(call);
      waiting.add(call, row.callId);
    }
    if (row.from !== 'observation') return;

    const answered = row.tool === undefined && !mode.compat ? waiting.take(row.callId) : undefined;
    const call = answered ?? (row.tool === undefined ? calls.at(-1) : undefined);
    const source = {
      tool: row.tool ?? call?.name ?? UNKNOWN_TOOL,
      callIndex: call?.index ?? Math.max(0, index - 1),
    };
    if (mode.compat) {
      signals.push(...faultsByWording(row.value).map((fault) => toSignal(fault, index, source)));
      return;
    }
    const outcome = classifyOutcome(row.value);
    const fault = classifyFault(outcome);
    if (fault) signals.push(toSignal(fault, index, source));
    else lastWorked.set(source.tool, index);
    if (!answered || fault || outcome.kind === 'empty') return;
    answered.brought = row.value;
    if (!answered.planned) lastProgress = index;
  });

  for (const signal of signals) {
    const workedAt = Math.max(lastProgress, lastWorked.get(String(signal.metadata.tool_name)) ?? -1);
    if (LEAVES[signal.leaf] === 'failure' && workedAt > signal.index) signal.recovered = true;
  }
  return [...signals, ...loopSignals(calls, mode)];
}

function toSignal(fault: ToolFault, index: number, source: { tool: string; callIndex: number }): Signal {
  const { leaf, confidence, matched, snippet } = fault;
  const metadata: Signal['metadata'] =
    LEAVES[leaf] === 'failure'
      ? { tool_name: source.tool, call_index: source.callIndex, error_type: leaf, matched }
      : { tool_name: source.tool, exhaustion_type: leaf, matched };
  return { leaf, index, snippet, confidence, metadata };
}

/** A JSON object, or `name(arguments)`, or a bare name. */
function readCall(text: string): Pick<Call, 'name' | 'arguments'> {
  const value = parseStructure(text);
  if (isRecord(value)) {
    const call = isRecord(value.function) ? value.function : value;
    const name = call.name ?? call.function;
    return {
      name: typeof name === 'string' ? name : UNKNOWN_TOOL,
      arguments: argumentsText(call.arguments ?? call.args ?? {}),
    };
  }
  const open = text.indexOf('(');
  if (open < 0) return { name: text.trim(), arguments: '' };
  const inside = text
    .slice(open + 1)
    .trim()
    .replace(/\)$/, '');
  return { name: text.slice(0, open).trim(), arguments: argumentsText(parseStructure(inside) ?? inside) };
}

function argumentsText(value: unknown): string {
  return typeof value === 'string' ? value : canonical(value);
}

/** Calls made together are answered by id, or else in order. */
class WaitingCalls {
  readonly #byId = new Map<string, Call>();
  #batch: Call[] = [];
  #answered = 0;

  add(call: Call, id: string | undefined): void {
    if (id !== undefined) this.#byId.set(id, call);
    // A call after a result starts a new batch: whatever the last one left unanswered stays so.
    if (this.#answered > 0) [this.#batch, this.#answered] = [[], 0];
    this.#batch.push(call);
  }

  take(id: string | undefined): Call | undefined {
    const next = this.#batch[this.#answered++];
    return (id === undefined ? undefined : this.#byId.get(id)) ?? next;
  }
}
