import { z } from 'zod';
import { type Redact, redactDeep } from '../../domain/redact.ts';
import { asData } from '../../model/prompt.ts';
import { parseJson } from '../../model/reply.ts';
import { type Item, type ModelCall, sinceOpening } from '../../model/thread.ts';

/** A message of Chat Completions, which is what fine-tuning services take. */
export interface Message {
  role: 'system' | 'user' | 'assistant' | 'tool';
  content?: string;
  tool_calls?: { id: string; type: 'function'; function: { name: string; arguments: string } }[];
  tool_call_id?: string;
  /** 0 keeps a reply as context without training on it. */
  weight?: 0;
}

const Text = z.union([
  z.string(),
  z.array(z.object({ text: z.string() })).transform((parts) => parts.map(({ text }) => text).join('')),
]);
const Said = z.object({ type: z.literal('message'), content: Text, phase: z.string().nullish() });
const Called = z.object({ call_id: z.string(), name: z.string(), arguments: z.string() });
const Answered = z.object({ call_id: z.string(), output: z.string() });

/** What the last of these calls was asked. They are one thread's answered calls, in order. */
export function toPromptMessages(
  calls: ModelCall[],
  redact: Redact,
  isWorthLearning: (call: ModelCall) => boolean = () => true,
): Message[] {
  const current = sinceOpening(calls);
  const last = current.at(-1);
  const turns = current.flatMap((call): Message[] => {
    const asked = call.input.items.flatMap((item) => inputMessage(item, redact));
    const reply = call === last ? undefined : toReplyMessage(call, redact);
    return reply ? [...asked, isWorthLearning(call) ? reply : { ...reply, weight: 0 }] : asked;
  });
  return [{ role: 'system', content: last?.input.instructions ?? '' }, ...turns];
}

/** A call's reply as one message, without its reasoning. Undefined when nothing of it was kept. */
export function toReplyMessage({ output: { items } }: ModelCall, redact: Redact): Message | undefined {
  const calls = (items ?? []).flatMap((item) => Called.safeParse(item).data ?? []);
  if (calls.length > 0) {
    return {
      role: 'assistant',
      tool_calls: calls.map(({ call_id: id, name, arguments: args }) => ({
        id,
        type: 'function',
        function: { name, arguments: redacted(args, redact) },
      })),
    };
  }
  const said = (items ?? []).flatMap((item) => Said.safeParse(item).data ?? []);
  const final = said.find(({ phase }) => phase === 'final_answer') ?? said.at(-1);
  return final?.content ? { role: 'assistant', content: redacted(final.content, redact) } : undefined;
}

function inputMessage(item: Item, redact: Redact): Message[] {
  const result = Answered.safeParse(item).data;
  if (result)
    return [{ role: 'tool', tool_call_id: result.call_id, content: redacted(result.output, redact) }];
  const said = Said.safeParse(item).data;
  return said ? [{ role: 'user', content: redacted(said.content, redact) }] : [];
}

/** Again, since the settings may name more now. JSON goes string by string, or a mask could swallow a quote. */
function redacted(text: string, redact: Redact): string {
  const data = /^<data>(.*)<\/data>$/s.exec(text)?.[1];
  const json = parseJson(data ?? text);
  if (json === undefined) return redact(text);
  return data === undefined ? JSON.stringify(redactDeep(json, redact)) : asData(json, redact);
}
