import type { Endpoint } from './routing.ts';

/** How a server must be spoken to, for one model. It starts as OpenAI's and is corrected by what the server refuses. */
export interface Dialect {
  api: 'responses' | 'chat';
  /** Whether that API has answered, or the settings force it. */
  isConfirmed: boolean;
  tools: boolean;
  /** `ignored`: it takes a schema, and holds the model to it over neither API. */
  schema: 'accepted' | 'ignored' | 'refused';
  /** Ollama knows only the first, and OpenAI's reasoning models only the second. */
  limit: 'max_tokens' | 'max_completion_tokens';
}

/** What a server said against a request. No status stands for an answer that is not the API's. */
export interface Objection {
  httpStatus: number | undefined;
  message: string;
  sent: { tools: boolean; schema: boolean };
}

const NO_ROUTE = [undefined, 404, 405, 501];
/** llama.cpp answers 500 to a request that it cannot serve. */
const BAD_REQUEST = [400, 422, 500, 501];
const UNSUPPORTED =
  /support|requires|enable|unavailable|unknown|unrecognized|invalid|not (?:allowed|permitted)/i;

export function firstDialect({ api }: Endpoint): Dialect {
  return {
    api: api === 'chat' ? 'chat' : 'responses',
    isConfirmed: api !== 'auto',
    tools: true,
    schema: 'accepted',
    limit: 'max_tokens',
  };
}

/** The dialect to try next, or null when the objection is not about the dialect. Each step gives something up, so they end. */
export function dialectAfter(dialect: Dialect, { httpStatus, message, sent }: Objection): Dialect | null {
  const objectsTo = (subject: RegExp): boolean =>
    BAD_REQUEST.includes(httpStatus ?? 0) && subject.test(message) && UNSUPPORTED.test(message);

  if (
    sent.tools &&
    objectsTo(/support\w* (?:for )?(?:tool|function)|tools? (?:param|choice|call|use|are|is)/i)
  )
    return { ...dialect, tools: false };
  if (sent.schema && objectsTo(/schema|response_format|text\.format|structured output/i))
    return { ...dialect, schema: 'refused' };
  if (dialect.api === 'chat') {
    const wantsOther = dialect.limit === 'max_tokens' && objectsTo(/max_completion_tokens/);
    return wantsOther ? { ...dialect, limit: 'max_completion_tokens' } : null;
  }
  const lacksApi = NO_ROUTE.includes(httpStatus) || objectsTo(/responses|endpoint|route|\burl\b/i);
  return lacksApi && !dialect.isConfirmed ? { ...dialect, api: 'chat' } : null;
}

/** The settings that are in use and that only the Responses API can honour. */
export function responsesOnly(
  { state, background, compaction }: Endpoint,
  codeInterpreter: boolean,
): string[] {
  const used = {
    state: state !== 'local',
    background,
    compaction: compaction === 'provider',
    codeInterpreter,
  };
  return Object.entries(used).flatMap(([setting, isUsed]) => (isUsed ? [setting] : []));
}
