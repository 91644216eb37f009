import { z } from 'zod';
import { negotiate } from '../../activities/model/negotiate.ts';
import { chat, createResponse } from '../../activities/model/provider.ts';
import type { ModelSettings } from '../../config/model.ts';
import type { Request } from '../../model/chat.ts';
import { type Dialect, responsesOnly } from '../../model/dialect.ts';
import { toStrictSchema } from '../../model/draft.ts';
import { userMessage } from '../../model/prompt.ts';
import { finalText, parseJson, type ProviderResponse } from '../../model/reply.ts';
import type { Endpoint } from '../../model/routing.ts';
import type { Verdict } from './check.ts';

/** Room for a little reasoning. */
const MAX_OUTPUT_TOKENS = 400;

/** The prompt does not mention it, so only a server that enforces the schema can get it right. */
const Greeting = z.object({ sitrep: z.literal('ready') });
const SCHEMA: Partial<Request> = {
  text: { format: { type: 'json_schema', name: 'greeting', strict: true, schema: toStrictSchema(Greeting) } },
};
const TOOLS: Partial<Request> = {
  tools: [
    {
      type: 'function',
      name: 'get_time',
      description: 'The current time.',
      parameters: toStrictSchema(z.object({})),
      strict: true,
    },
  ],
};

const fits = (text: string): boolean => Greeting.safeParse(parseJson(text)).success;

/** Asks for a schema and for a tool call, as an investigation would, and says how the server took them. */
export async function tryModel(
  endpoint: Endpoint,
  { compact, codeInterpreter, maxOutputTokens }: ModelSettings,
  signal: AbortSignal,
): Promise<Verdict> {
  if (endpoint.lacksKey) return ['fail', 'there is no key: set OPENAI_API_KEY'];
  const ask = async (
    text: string,
    extra: (dialect: Dialect) => Partial<Request>,
  ): Promise<{ response: ProviderResponse; dialect: Dialect }> => {
    const input = [userMessage(text)];
    const { responses, dialect } = await negotiate(endpoint, {
      fits,
      requestIn: (tried) => ({
        model: endpoint.name,
        instructions: 'Be brief.',
        max_output_tokens: Math.min(MAX_OUTPUT_TOKENS, maxOutputTokens),
        ...extra(tried),
      }),
      async send(request, tried) {
        const whole = { ...request, input: input as Request['input'], store: false };
        const sending =
          tried.api === 'chat'
            ? chat(request, input, tried, endpoint, signal)
            : createResponse(whole, endpoint, signal);
        return { responses: [await sending] };
      },
    });
    const response = responses[responses.length - 1]!;
    if (response.error) throw new Error(response.error.message);
    return { response, dialect };
  };

  const greeted = await ask('Say OK.', ({ schema }) => (schema === 'refused' ? {} : SCHEMA));
  const asked = compact ? null : await ask('Call get_time.', ({ tools }) => (tools ? TOOLS : {}));
  const { api, schema, tools } = (asked ?? greeted).dialect;
  const skipped = api === 'chat' ? responsesOnly(endpoint, codeInterpreter) : [];

  const findings: Verdict[] = [
    [
      'ok',
      `${new URL(endpoint.baseUrl).origin} answers over ${api === 'chat' ? 'Chat Completions' : 'the Responses API'}`,
    ],
    fits(finalText(greeted.response))
      ? ['ok', 'it enforces a schema']
      : schema === 'accepted'
        ? ['warn', 'it took a schema, but gave no whole reply to judge it by']
        : ['warn', 'it enforces no schema, so a malformed reply gets one repair turn'],
  ];
  if (asked?.response.output.some(({ type }) => type === 'function_call'))
    findings.push(['ok', 'it calls tools']);
  else if (asked && tools) findings.push(['warn', 'it takes tools, but called none when told to']);
  else if (asked) findings.push(['warn', 'it refuses tools, so it will make no follow-up reads']);
  if (skipped.length > 0) findings.push(['warn', `skipped without the Responses API: ${skipped.join(', ')}`]);
  return [
    findings.some(([status]) => status === 'warn') ? 'warn' : 'ok',
    findings.map(([, detail]) => detail).join('; '),
  ];
}
