import type { Evidence } from '../../domain/evidence.ts';
import type { Step } from '../../domain/step.ts';
import { clip } from '../../domain/text.ts';
import { numbered } from '../../model/evidence.ts';
import { ANSWER_NOW, asData, evidenceLine, opening, userMessage } from '../../model/prompt.ts';
import type { Move } from '../../model/routing.ts';
import { answered, evidenceIn, GRANT, historyOf, type Item, type ModelCall } from '../../model/thread.ts';
import { countTokens } from '../../model/tokens.ts';
import { type CaseFile, type ModelDependencies, questionOf } from './case-file.ts';
import { toolsOf } from './plan.ts';
import { firstPassEvidence } from './reads.ts';

const OPENING_TOKENS = 2500;
/** With the instructions, the schema and the reply, this stays within a context of 4,000 tokens. */
const COMPACT_INPUT_TOKENS = 2200;
/** A person's words, in the compact mode. */
const COMPACT_REMARK_LENGTH = 500;

/** What a call adds to its thread. */
export interface Turn {
  /** Empty when `opens`. */
  history: Item[];
  opens: boolean;
  items: Item[];
  evidence: Evidence[];
}

/** Works out from the stored steps alone what the model must be told next. */
export function composeTurn(
  file: CaseFile,
  { endpoint, mayPlan }: Move,
  dependencies: ModelDependencies,
): Turn {
  const { redactor, model: settings } = dependencies.config;
  const { brief } = file.latest;
  const last = answered(file.calls).at(-1);
  const known = evidenceIn(file.calls);
  const evidence = last
    ? []
    : [...brief.evidence, ...numbered(firstPassEvidence(file), brief.evidence).added];

  const tools = toolsOf(dependencies);
  const results = (last?.output.plan ?? []).map(({ callId, key, name, refusal }): Item => {
    const step = refusal === null ? file.steps.find((one) => one.key === key) : undefined;
    const found = step ? (tools.find((tool) => tool.name === name)?.evidence(step, file) ?? []) : [];
    const { all, added } = numbered(found, [...known, ...evidence]);
    evidence.push(...added);
    const result = step
      ? {
          status: step.status,
          ...(all.length > 0 ? { evidence: all.map(evidenceLine) } : { why: step.summary }),
        }
      : { status: refusal === null ? 'failed' : 'refused', why: refusal ?? 'the read did not finish' };
    return { type: 'function_call_output', call_id: callId, output: asData(result, redactor) };
  });

  const history = historyOf(file.calls, endpoint.name);
  // A provider that is asked to compact may not know how.
  const limit = settings.compactAfterTokens * (endpoint.compaction === 'provider' ? 2 : 1);
  const opens = !last || settings.compact || countTokens([history, results]) > limit;
  const remarks = remarksFor(file, last, opens);
  if (!opens) {
    const closing = !mayPlan || results.length + remarks.length === 0 ? [ANSWER_NOW] : [];
    return { history, opens, items: [...results, ...[...remarks, ...closing].map(userMessage)], evidence };
  }

  const said = settings.compact
    ? remarks.slice(-2).map((text) => clip(text, COMPACT_REMARK_LENGTH))
    : remarks;
  const room = settings.compact ? COMPACT_INPUT_TOKENS - countTokens(said) : OPENING_TOKENS;
  // The brief's own evidence first, then the newest.
  const ordered = [...brief.evidence, ...evidence, ...known.toReversed()];
  const situation = {
    ...{ brief, bounds: file.bounds, hasTools: tools.length > 0 },
    evidence: [...new Map(ordered.map((one) => [one.id, one])).values()],
    earlier: file.steps.flatMap((step) => (step.key === file.task.id ? [] : exchangeIn(step))),
  };
  return {
    history: [],
    opens,
    items: [opening(situation, room, redactor), ...said.map(userMessage)],
    evidence,
  };
}

/** What people have said that the model has not heard yet, and what was wrong with its last reply. */
function remarksFor(file: CaseFile, last: ModelCall | undefined, opens: boolean): string[] {
  const question = questionOf(file);
  const continues = last?.input.task === file.task.id;
  const unheard = file.steps.slice(opens ? 0 : file.steps.findIndex(({ key }) => key === last?.key));
  const hints = unheard.flatMap(
    ({ name, input }) => (name === GRANT && (input as { hint: string | null }).hint) || [],
  );
  return [
    ...hints.map((hint) => `A hint from the engineer: ${hint}`),
    ...(question !== undefined && (opens || !continues) ? [`A question from the engineer: ${question}`] : []),
    ...(continues && !opens && last.status !== 'completed' ? [complaintAbout(last)] : []),
  ];
}

function complaintAbout({ summary, output: { answer } }: ModelCall): string {
  const dropped = answer?.dropped.map(({ text, why }) => `\n- ${JSON.stringify(text)}: ${why}`) ?? [];
  return `Code could not use your reply (${summary}).${dropped.join('')}\nAnswer again, briefly, in the JSON of the schema.`;
}

function exchangeIn({ name, input, output }: Step): string[] {
  if (name === 'question') return [`Question: ${(input as { text: string }).text}`];
  return name === 'answer' ? [`Answer: ${(output as { text: string }).text}`] : [];
}
