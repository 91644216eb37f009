import { z } from 'zod';
import { explainIssues } from '../domain/validation.ts';
import { type Redact, redactDeep } from '../domain/redact.ts';
import { clip, oneLine } from '../domain/text.ts';
import { Draft } from './draft.ts';
import { type CallStatus, Item } from './thread.ts';

/** Far more than an answer needs. What is longer is cut, so that garbage cannot swell the thread. */
const MAX_TEXT = 16_000;
const MAX_ITEMS = 40;
const MAX_BRACKETS = 300;

/** Gateways pack a whole route into an id. */
export const RemoteId = z.string().regex(/^[!-~]{1,2000}$/);
export const Tokens = z.int().min(0).max(1e9);

/** A response, as far as Sitrep reads it. Compatible servers leave much of it out. */
export const ProviderResponse = z.object({
  id: RemoteId.catch(''),
  status: z.string().catch('completed'),
  output: z.array(Item).catch([]),
  previous_response_id: z.unknown().optional(),
  conversation: z.unknown().optional(),
  error: z.object({ message: z.string() }).nullish().catch(null),
  incomplete_details: z.object({ reason: z.string() }).nullish().catch(null),
  usage: z
    .object({
      input_tokens: Tokens,
      output_tokens: Tokens,
      input_tokens_details: z.object({ cached_tokens: Tokens }).nullish().catch(null),
      output_tokens_details: z.object({ reasoning_tokens: Tokens }).nullish().catch(null),
    })
    .nullish()
    .catch(null),
});
export type ProviderResponse = z.infer<typeof ProviderResponse>;

const Part = z.looseObject({ type: z.string(), text: z.string().optional(), refusal: z.string().optional() });
const Message = z.object({
  type: z.literal('message'),
  id: z.string().optional(),
  phase: z.string().nullish(),
  content: z.array(Part),
});
const Sealed = z.object({
  type: z.enum(['reasoning', 'compaction']),
  id: z.string().optional(),
  summary: z.array(z.object({ type: z.string(), text: z.string() })).optional(),
  encrypted_content: z.string().nullish(),
});
const FunctionCall = z.object({
  type: z.literal('function_call'),
  id: z.string().optional(),
  call_id: z.string().min(1).max(200),
  name: z.string().max(200),
  arguments: z.string(),
});
export type FunctionCall = z.infer<typeof FunctionCall>;

/** A reply in Sitrep's terms, redacted. `items` is what the thread keeps of it. */
export type Reply = { items: Item[] } & (
  { calls: FunctionCall[] } | { draft: Draft } | { status: CallStatus; why: string }
);

export function readReply(response: ProviderResponse, redact: Redact): Reply {
  const fault = replyFault(response, redact);
  // Part of a reply cannot be sent back: reasoning with nothing after it is refused.
  if (fault) return { items: [], ...fault };
  if (response.output.length > MAX_ITEMS)
    return { items: [], status: 'invalid', why: 'it has too many items' };

  const items = response.output.flatMap((item) => keptItems(item, redact));
  const calls = items.flatMap((item) => FunctionCall.safeParse(item).data ?? []);
  if (new Set(calls.map((call) => call.call_id)).size < calls.length) {
    return { items: [], status: 'invalid', why: 'two of its calls have the same id' };
  }
  if (calls.length > 0) return { items, calls };

  const text = finalText({ output: items });
  if (text === '') return { items: [], status: 'invalid', why: 'it holds no answer' };
  const json = parseShallowJson(text);
  if (json === undefined) return { items, status: 'invalid', why: 'it is not JSON' };
  const { data, error } = Draft.safeParse(json);
  return data ? { items, draft: data } : { items, status: 'invalid', why: explainIssues(error.issues) };
}

/** The answer, without the commentary around it. */
export function finalText({ output }: Pick<ProviderResponse, 'output'>): string {
  const messages = output.flatMap((item) => Message.safeParse(item).data ?? []);
  const final = messages.find(({ phase }) => phase === 'final_answer') ?? messages.at(-1);
  return (final?.content.map(({ text = '' }) => text).join('') ?? '').trim();
}

export function isDraft(text: string): boolean {
  return Draft.safeParse(parseShallowJson(text)).success;
}

/** Why a response holds nothing to read, if that is so. */
export function replyFault(
  response: ProviderResponse,
  redact: Redact,
): { status: CallStatus; why: string } | null {
  const quoted = (text: string): string => clip(oneLine(redact(text)), 200);
  if (response.status === 'incomplete') {
    const reason = response.incomplete_details?.reason ?? 'no reason given';
    return {
      status: reason === 'content_filter' ? 'refused' : 'incomplete',
      why: `it was cut off (${quoted(reason)})`,
    };
  }
  if (response.status !== 'completed' || response.error) {
    return {
      status: 'failed',
      why: `the provider reports: ${quoted(response.error?.message ?? response.status)}`,
    };
  }
  const parts = response.output.flatMap((item) => Message.safeParse(item).data?.content ?? []);
  return parts.some(({ type }) => type === 'refusal')
    ? { status: 'refused', why: 'the model declined to answer' }
    : null;
}

/** Undefined for what is not JSON. */
export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/**
 * For what a model wrote, which could nest deeper than any walk over it can follow. Where no schema is enforced, its
 * thoughts, a code fence or a few words often stand around the object.
 */
export function parseShallowJson(text: string): unknown {
  const said = text.startsWith('{') ? text : (text.split('</think>').at(-1) ?? '');
  if ((said.match(/[[{]/g)?.length ?? 0) > MAX_BRACKETS) return undefined;
  return parseJson(said) ?? parseJson(said.slice(said.indexOf('{'), said.lastIndexOf('}') + 1));
}

function keptItems(item: Item, redact: Redact): Item[] {
  const sealed = Sealed.safeParse(item).data;
  if (sealed) {
    // Redaction could only corrupt what is encrypted.
    const { encrypted_content, ...readable } = sealed;
    return [{ ...redactDeep(readable, redact), encrypted_content }];
  }
  const call = FunctionCall.safeParse(item).data;
  if (call) return [{ ...call, name: redact(call.name), arguments: redactJson(call.arguments, redact) }];
  const message = Message.safeParse(item).data;
  if (!message) return [];
  const text = redactJson(message.content.map((part) => part.text ?? '').join(''), redact);
  return [
    {
      ...message,
      role: 'assistant',
      status: 'completed',
      content: [{ type: 'output_text', text, annotations: [] }],
    },
  ];
}

/** String by string, since a mask laid over JSON as text may swallow a quote. */
function redactJson(text: string, redact: Redact): string {
  const json = text.length > MAX_TEXT ? undefined : parseShallowJson(text);
  return json === undefined ? clip(redact(text), MAX_TEXT / 8) : JSON.stringify(redactDeep(json, redact));
}
