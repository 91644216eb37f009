import type { Step } from '../../domain/step.ts';
import { clip } from '../../domain/text.ts';
import type { OfferedAction } from '../../model/draft.ts';
import { factsById, numbered } from '../../model/evidence.ts';
import type { Fact } from '../../model/facts.ts';
import {
  ANSWER_NOW,
  asData,
  evidenceLine,
  INSTRUCTIONS,
  opening,
  rankingLines,
  reachOfTools,
  userMessage,
} from '../../model/prompt.ts';
import type { Move } from '../../model/routing.ts';
import { answered, evidenceIn, GRANT, type Item, type ModelCall, threadHistory } from '../../model/thread.ts';
import { countTokens } from '../../model/tokens.ts';
import { actionsFor } from '../actions/propose.ts';
import type { Assessment } from './assessment.ts';
import { type CaseFile, findQuestion, type ModelDependencies } from './case-file.ts';
import type { Turn } from './state.ts';

const OPENING_TOKENS = 2500;
/** Of one read. */
const MAX_FACTS_SHOWN = 7;
/** With the instructions, the schema and the reply, this stays within a context of 4,000 tokens. */
const COMPACT_INPUT_TOKENS = 2200;
/** A person's words, in the compact mode. */
const COMPACT_REMARK_LENGTH = 500;

/** Works out from the stored steps alone what the model must be told next. */
export function composeTurn(
  file: CaseFile,
  assessment: Assessment,
  { endpoint, mayPlan }: Move,
  dependencies: ModelDependencies,
): Turn {
  const { redactor, model: settings } = dependencies.config;
  const { brief } = file.latest;
  const last = answered(file.calls).at(-1);
  // A thread that an earlier version began was told of another form of answer.
  const isCurrent = last?.input.instructions === INSTRUCTIONS;
  const known = evidenceIn(file.calls);
  const evidence = brief.evidence.filter(({ id }) => !known.some((one) => one.id === id));
  const show = (facts: Fact[]): [id: string, fact: Fact][] => {
    const citations = facts.map(({ citation }) => citation);
    const { all, added } = numbered(citations, [...known, ...evidence]);
    evidence.push(...added);
    return [...factsById(all, assessment.facts)];
  };
  const leading = isCurrent ? [] : show(assessment.leading);

  const plan = last?.output.plan ?? [];
  const [before, now] = [brief.suspects, assessment.standings.reranked];
  const results = plan.map(({ callId, key, refusal }, index): Item => {
    const step = refusal === null ? file.steps.find((one) => one.key === key) : undefined;
    const lines = show(assessment.found.get(key)?.slice(0, MAX_FACTS_SHOWN) ?? []).map(([id, fact]) =>
      // What the model has seen needs only its id.
      known.some((one) => one.id === id) ? `[${id}]` : evidenceLine(id, fact),
    );
    const result = step
      ? { status: step.status, ...(lines.length > 0 ? { evidence: lines } : { why: step.summary }) }
      : { status: refusal === null ? 'failed' : 'refused', why: refusal ?? 'the read did not finish' };
    const isReranked = index === plan.length - 1 && now[0]?.service !== before[0]?.service;
    const output = asData({ ...result, ...(isReranked && { suspectsNow: rankingLines(now) }) }, redactor);
    return { type: 'function_call_output', call_id: callId, output };
  });

  const history = threadHistory(file.calls, endpoint.name);
  // A provider that is asked to compact may not know how.
  const limit = settings.compactAfterTokens * (endpoint.compaction === 'provider' ? 2 : 1);
  const opens = !isCurrent || settings.compact || countTokens([history, results]) > limit;
  const remarks = remarksFor(file, last, opens);
  if (!opens) {
    // A thread that began with no tools has not been told where they reach.
    const wasTold = history.some(
      ({ content }) => typeof content === 'string' && content.includes('"mayRead"'),
    );
    const reach = mayPlan && !wasTold ? [asData(reachOfTools(file.bounds), redactor)] : [];
    const closing = !mayPlan || results.length + remarks.length === 0 ? [ANSWER_NOW] : [];
    return {
      history,
      opens,
      items: [...results, ...[...reach, ...remarks, ...closing].map(userMessage)],
      evidence,
    };
  }

  const said = settings.compact
    ? remarks.slice(-2).map((text) => clip(text, COMPACT_REMARK_LENGTH))
    : remarks;
  const room = settings.compact ? COMPACT_INPUT_TOKENS - countTokens(said) : OPENING_TOKENS;
  // The brief's own evidence first, then the newest.
  const ordered = [...brief.evidence, ...evidence, ...known.toReversed()];
  const situation = {
    ...{ brief, bounds: file.bounds, relations: assessment.relations, hasTools: mayPlan },
    actions: offeredActions(file, dependencies),
    facts: [...new Map([...factsById(ordered, assessment.facts), ...leading])],
    earlier: file.steps.flatMap((step) => (step.key === file.task.id ? [] : exchangeIn(step))),
  };
  return {
    history: [],
    opens,
    items: [opening(situation, room, redactor), ...said.map(userMessage)],
    evidence,
  };
}

export function offeredActions(
  { incident }: CaseFile,
  { config, actions }: ModelDependencies,
): OfferedAction[] {
  return actionsFor(incident, config.model.compact ? [] : actions).map(
    ({ settings: { name }, executor: { description, parameters } }) => ({ name, description, parameters }),
  );
}

/** What people have said that the model has not heard yet, and what was wrong with its last reply. */
function remarksFor(file: CaseFile, last: ModelCall | undefined, opens: boolean): string[] {
  const question = findQuestion(file);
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
  return `Code could not use your reply (${summary}).${dropped.join('')}\nAnswer again, with JSON alone.`;
}

function exchangeIn({ name, input, output }: Step): string[] {
  if (name === 'question') return [`Question: ${(input as { text: string }).text}`];
  return name === 'answer' ? [`Answer: ${(output as { text: string }).text}`] : [];
}
