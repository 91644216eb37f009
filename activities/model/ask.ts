import { type ModelSettings, resolveRoutes } from '../../config/model.ts';
import { count } from '../../domain/text.ts';
import type { Request } from '../../model/chat.ts';
import { checkDraft } from '../../model/check-draft.ts';
import { type Dialect, responsesOnly } from '../../model/dialect.ts';
import { draftSchema } from '../../model/draft.ts';
import { factsById } from '../../model/evidence.ts';
import { type Fact, troubledNames } from '../../model/facts.ts';
import { INSTRUCTIONS } from '../../model/prompt.ts';
import { FULLY_ACCOUNTED } from '../../model/reorder.ts';
import { isDraft, readReply, type Reply } from '../../model/reply.ts';
import { type Move, nextMove } from '../../model/routing.ts';
import { callsIn, evidenceIn, GRANT, type ModelCall } from '../../model/thread.ts';
import { countTokens } from '../../model/tokens.ts';
import { assess, type Assessment } from './assessment.ts';
import { type CaseFile, loadCaseFile, type ModelDependencies, findQuestion, type Task } from './case-file.ts';
import { codeInterpreter } from './code-interpreter.ts';
import { composeTurn, offeredActions } from './compose.ts';
import { meteredCall, type Outcome } from './metered-call.ts';
import { knownDialect, negotiate } from './negotiate.ts';
import { recordRefusals, offeredTools, vetPlan } from './plan.ts';
import { exchange } from './state.ts';

const COMPACT_OUTPUT_TOKENS = 800;

/** All that Temporal's history learns of a model call. */
export interface Round {
  status: string;
  summary: string;
  /** The follow-up calls that may run, in order. */
  plan: { key: string; name: string }[];
  /** Whether the reply was unusable, or some call of it was refused. */
  slipped: boolean;
  /** Whether there is nothing more to ask. */
  done: boolean;
}

/** One round of a task. A reply that is stored under this key is not paid for again. */
export async function askModel(task: Task, key: string, dependencies: ModelDependencies): Promise<Round> {
  const file = await loadCaseFile(task, dependencies);
  const place = file.steps.findIndex((step) => step.key === key);
  const before = place < 0 ? file.steps : file.steps.slice(0, place);
  const move = moveAfter({ ...file, steps: before }, dependencies);
  const isMoot = file.thread > task.look && findQuestion(file) === undefined;

  const [stored] = callsIn(file.steps.filter((step) => step.key === key));
  const call = stored ?? (move && !isMoot ? await makeCall(key, move, file, dependencies) : undefined);
  if (!call)
    return { status: 'skipped', summary: 'There is nothing to ask', plan: [], slipped: false, done: true };

  await recordRefusals(call.output.plan, task, dependencies);
  return {
    status: call.status,
    summary: call.summary,
    plan: call.output.plan.filter(({ refusal }) => refusal === null).map(({ key, name }) => ({ key, name })),
    slipped: call.status === 'invalid' || call.output.plan.some(({ refusal }) => refusal !== null),
    done: moveAfter({ ...file, steps: [...before, call] }, dependencies) === null,
  };
}

function moveAfter(file: CaseFile, { config }: ModelDependencies): Move | null {
  const { task, steps, latest } = file;
  const routes = resolveRoutes(config.model);
  // A run that a person has continued starts with a clean slate.
  const recent = steps.slice(
    steps.findLastIndex(({ name, key }) => name === GRANT && key.startsWith(`${task.id}/`)) + 1,
  );
  const calls = callsIn(recent)
    .filter(({ input }) => input.task === task.id && input.thread !== null)
    .map(({ status, input, output }) => ({
      status,
      route: input.route,
      planned: output.plan.length > 0,
      answered: output.answer !== null,
    }));
  const ambiguous = latest.brief.verdict === 'cause_unclear';
  const [lead] = latest.brief.suspects;
  // A person's question or hint may be about anything.
  const isPrompted = findQuestion(file) !== undefined || steps.some(({ name }) => name === GRANT);
  // What the lead seems to own may be the share of a dependency that the first pass stopped short of.
  const hasUnread = file.bounds.scope.edges?.some(([caller]) => caller === lead?.service) ?? false;
  const isAccounted = !hasUnread && (lead?.share ?? 0) >= FULLY_ACCOUNTED;
  const settled = !isPrompted && lead?.confidence === 'high' && isAccounted;
  return routes && nextMove(calls, routes, { ambiguous, settled, compact: config.model.compact });
}

function makeCall(
  key: string,
  move: Move,
  file: CaseFile,
  dependencies: ModelDependencies,
): Promise<ModelCall> {
  const { config, log } = dependencies;
  const { route, endpoint } = move;
  const known = knownDialect(endpoint);
  const assessment = assess(file, offeredTools(dependencies));
  const turn = composeTurn(file, assessment, { ...move, mayPlan: move.mayPlan && known.tools }, dependencies);
  const { history, ...added } = turn;
  const cited = factsById([...evidenceIn(file.calls), ...turn.evidence], assessment.facts);
  const requestIn = (dialect: Dialect): Request => requestFor(move, dialect, cited, file, dependencies);
  const input = {
    thread: file.thread,
    task: file.task.id,
    route,
    model: endpoint.name,
    instructions: INSTRUCTIONS,
    ...added,
  };
  const size = {
    inputTokens: countTokens([requestIn(known), history, turn.items]),
    outputTokens: outputLimit(config.model),
  };

  return meteredCall({ key, endpoint, input, size }, file, dependencies, async (occasion, toolCallsLeft) => {
    const { responses, handle, forgotten, request, dialect } = await negotiate(endpoint, {
      requestIn,
      send: (body, tried) => exchange(body, tried, turn, occasion, file, dependencies),
      fits: isDraft,
    });
    const skipped = dialect.api === 'chat' ? responsesOnly(endpoint, config.model.codeInterpreter) : [];
    if (skipped.length > 0)
      log.warn({ model: endpoint.name, skipped }, 'these settings need the Responses API');

    const reply = readReply(responses[responses.length - 1]!, config.redactor);
    const room = request.tools ? toolCallsLeft : null;
    const { output, status, summary } = judge(reply, { key, room, assessment, cited }, file, dependencies);
    const items = status === 'failed' ? null : (output?.items ?? reply.items);
    return {
      status,
      summary:
        skipped.length > 0
          ? `${summary} (skipped without the Responses API: ${skipped.join(', ')})`
          : summary,
      responses,
      // The provider's copy of the thread is only of use while it is the same as ours.
      output: { ...output, items, handle: items?.length ? handle : null, forgotten },
    };
  });
}

function outputLimit({ compact, maxOutputTokens }: ModelSettings): number {
  return compact ? Math.min(maxOutputTokens, COMPACT_OUTPUT_TOKENS) : maxOutputTokens;
}

/** All but the thread. It has tools or a schema, never both: a server that enforces the schema leaves no way to call one. */
function requestFor(
  { endpoint, mayPlan }: Move,
  dialect: Dialect,
  cited: Map<string, Fact>,
  file: CaseFile,
  dependencies: ModelDependencies,
): Request {
  const settings = dependencies.config.model;
  const common: Request = {
    model: endpoint.name,
    instructions: INSTRUCTIONS,
    max_output_tokens: outputLimit(settings),
    ...(endpoint.reasoningEffort && { reasoning: { effort: endpoint.reasoningEffort } }),
    ...(endpoint.compaction === 'provider' && {
      context_management: [{ type: 'compaction', compact_threshold: settings.compactAfterTokens }],
    }),
  };
  if (mayPlan && dialect.tools) {
    const tools = offeredTools(dependencies, file.bounds)
      .filter((tool) => tool !== codeInterpreter || dialect.api === 'responses')
      .map(({ name, description, parameters, strict }) => {
        return { type: 'function' as const, name, description, parameters, strict };
      });
    return { ...common, tools };
  }
  if (dialect.schema === 'refused') return common;
  const schema = draftSchema({
    ids: [...cited.keys()],
    services: troubledNames([...cited.values()]),
    actions: offeredActions(file, dependencies),
    isQuestion: findQuestion(file) !== undefined,
  });
  return { ...common, text: { format: { type: 'json_schema', name: 'answer', strict: true, schema } } };
}

interface Circumstances {
  key: string;
  /** How many follow-up calls the budget has left. Null when the model was offered no tools. */
  room: number | null;
  assessment: Assessment;
  /** The evidence that the model has been shown, by id. */
  cited: Map<string, Fact>;
}

function judge(
  reply: Reply,
  { key, room, assessment, cited }: Circumstances,
  file: CaseFile,
  dependencies: ModelDependencies,
): Omit<Outcome, 'responses'> {
  if ('why' in reply) {
    // No schema bound this reply, so words in place of an answer are no slip. The next request has the schema.
    const isProse = room !== null && (reply.status === 'invalid' || reply.status === 'incomplete');
    return isProse
      ? { status: 'completed', summary: 'it asked for no reads', output: { items: [] } }
      : { status: reply.status, summary: reply.why };
  }

  if ('calls' in reply) {
    const plan = vetPlan(
      reply.calls,
      { key, room: room ?? 0, tools: offeredTools(dependencies, file.bounds) },
      file,
    );
    if (room === null)
      return { status: 'invalid', summary: 'it called tools when it had to answer', output: { plan } };
    const refused = plan.filter(({ refusal }) => refusal !== null).length;
    return {
      status: 'completed',
      summary: `a plan of ${count(plan.length, 'call')}, ${refused} refused`,
      output: { plan },
    };
  }

  const { facts, relations, standings } = assessment;
  // An answer to a question changes nothing.
  const draft = findQuestion(file) === undefined ? reply.draft : { ...reply.draft, lead: null, action: null };
  const answer = checkDraft(
    draft,
    { cited, facts, relations, onset: file.onset, lead: standings.reranked[0]?.service },
    standings,
  );
  const { claims, dropped } = answer;
  const summary = `${count(claims.length, 'claim')} kept, ${dropped.length} dropped`;
  return { status: dropped.length > claims.length ? 'invalid' : 'completed', summary, output: { answer } };
}
