import type OpenAI from 'openai';
import { z } from 'zod';
import type { Dialect } from './dialect.ts';
import { type ProviderResponse, RemoteId, Tokens } from './reply.ts';
import type { Item } from './thread.ts';

// Threads are kept in the terms of the Responses API. Here they are translated to Chat Completions and back.

export type Request = OpenAI.Responses.ResponseCreateParamsNonStreaming;
type ChatRequest = OpenAI.ChatCompletionCreateParamsNonStreaming;
type ChatMessage = OpenAI.ChatCompletionMessageParam;

const Text = z.union([
  z.string(),
  z
    .array(z.object({ text: z.string().catch('') }))
    .transform((parts) => parts.map(({ text }) => text).join('')),
]);

const Turn = z.discriminatedUnion('type', [
  z.object({ type: z.literal('message'), role: z.enum(['user', 'assistant']), content: Text }),
  z.object({
    type: z.literal('function_call'),
    call_id: z.string(),
    name: z.string(),
    arguments: z.string(),
  }),
  z.object({ type: z.literal('function_call_output'), call_id: z.string(), output: z.string() }),
]);

export function toChatRequest(request: Request, thread: Item[], { limit }: Dialect): ChatRequest {
  const { model = '', instructions, text, max_output_tokens: maxTokens, reasoning } = request;
  const tools = (request.tools ?? []).flatMap((tool) => {
    if (tool.type !== 'function') return [];
    const { name, description, parameters, strict } = tool;
    const offer = { name, description: description ?? '', parameters: parameters ?? {}, strict };
    return [{ type: 'function' as const, function: offer }];
  });
  const format = text?.format?.type === 'json_schema' ? text.format : undefined;
  return {
    model,
    messages: [{ role: 'system', content: instructions ?? '' }, ...messagesIn(thread)],
    [limit]: maxTokens,
    ...(tools.length > 0 && { tools }),
    ...(format && {
      response_format: {
        type: 'json_schema',
        json_schema: { name: format.name, strict: true, schema: format.schema },
      },
    }),
    ...(reasoning?.effort && { reasoning_effort: reasoning.effort }),
  };
}

/** Neighbours with one role become one message, since many chat templates insist that roles alternate. */
function messagesIn(thread: Item[]): ChatMessage[] {
  const messages: ChatMessage[] = [];
  for (const turn of thread.flatMap((item) => Turn.safeParse(item).data ?? [])) {
    const last = messages.at(-1);
    if (turn.type === 'function_call_output') {
      messages.push({ role: 'tool', tool_call_id: turn.call_id, content: turn.output });
    } else if (turn.type === 'function_call') {
      const { call_id: id, name, arguments: args } = turn;
      const call = { id, type: 'function' as const, function: { name, arguments: args } };
      if (last?.role === 'assistant') last.tool_calls = [...(last.tool_calls ?? []), call];
      else messages.push({ role: 'assistant', content: '', tool_calls: [call] });
    } else if (last?.role === turn.role && typeof last.content === 'string') {
      last.content = `${last.content}\n\n${turn.content}`.trim();
    } else {
      messages.push({ role: turn.role, content: turn.content });
    }
  }
  return messages;
}

const ToolCall = z.object({
  id: z.string().nullish(),
  // Some servers send the arguments as an object.
  function: z.object({ name: z.string(), arguments: z.unknown() }),
});

const Choice = z.object({
  finish_reason: z.string().nullish(),
  message: z.object({
    content: Text.nullish(),
    refusal: z.string().nullish(),
    tool_calls: z.array(ToolCall).nullish(),
  }),
});

/** A chat completion, read as a response. */
export const ChatResponse = z
  .object({
    id: RemoteId.catch(''),
    choices: z.tuple([Choice], z.unknown()),
    usage: z
      .object({
        prompt_tokens: Tokens,
        completion_tokens: Tokens,
        prompt_tokens_details: z.object({ cached_tokens: Tokens }).nullish().catch(null),
        completion_tokens_details: z.object({ reasoning_tokens: Tokens }).nullish().catch(null),
      })
      .nullish()
      .catch(null),
  })
  .transform(({ id, choices: [{ finish_reason: reason, message }], usage }): ProviderResponse => {
    const { content, refusal } = message;
    const part = refusal ? { type: 'refusal', refusal } : content && { type: 'output_text', text: content };
    const calls = (message.tool_calls ?? []).map(({ id: callId, function: { name, arguments: args } }) => ({
      type: 'function_call',
      call_id: callId || `call_${crypto.randomUUID().slice(0, 8)}`,
      name,
      arguments: typeof args === 'string' ? args : JSON.stringify(args ?? {}),
    }));
    const isCut = reason === 'length' || reason === 'content_filter';
    return {
      id,
      status: isCut ? 'incomplete' : 'completed',
      incomplete_details: isCut ? { reason: reason === 'length' ? 'max_output_tokens' : reason } : null,
      output: [...(part ? [{ type: 'message', content: [part] }] : []), ...calls],
      usage: usage && {
        input_tokens: usage.prompt_tokens,
        output_tokens: usage.completion_tokens,
        input_tokens_details: usage.prompt_tokens_details,
        output_tokens_details: usage.completion_tokens_details,
      },
    };
  });
