import { InputError } from '../domain/errors.ts';
import { isRecord } from '../domain/validation.ts';
import { type JsonObject, parseStructure } from './json.ts';
import type { Row } from './signal.ts';
import { normalise } from './text.ts';

/** A row of the user or the assistant, prepared once for every detector. */
export interface Message {
  index: number;
  role: 'user' | 'assistant';
  text: string;
  normalised: string;
}

export function toMessages(rows: Row[], start: number): Message[] {
  const messages: Message[] = [];
  rows.forEach(({ from, value }, index) => {
    if (index < start || value === '' || (from !== 'human' && from !== 'gpt')) return;
    const normalised = normalise(value);
    const role = from === 'human' ? 'user' : 'assistant';
    messages.push({ index, role, text: value, normalised });
  });
  return messages;
}

export interface Trajectory {
  id: unknown;
  rows: Row[];
}

export const NOT_JSON_LINES = `a JSON array of trajectories; write one a line, as jq -c '.[]' does`;

const ROLES = new Map([
  ['user', 'human'],
  ['assistant', 'gpt'],
  ['tool', 'observation'],
  ['function', 'observation'],
]);

/** One line's value: a list of ShareGPT rows, Chat Completions messages or Responses items, bare or in an object. */
export function readTrajectory(value: unknown): Trajectory {
  const line = isRecord(value) ? value : { messages: value };
  const input = typeof line.input === 'string' ? [{ role: 'user', content: line.input }] : line.input;
  const exchange = [input, line.output].filter((part) => Array.isArray(part));
  const listed =
    line.messages ?? line.conversations ?? line.items ?? (exchange.length > 0 ? exchange.flat() : undefined);
  if (!Array.isArray(listed)) {
    throw new InputError('expected a list under "messages", "conversations", "items", "input" or "output"');
  }
  return { id: line.id ?? null, rows: listed.map(checkItem).flatMap(toRows) };
}

function checkItem(item: unknown, index: number): JsonObject {
  if (!isRecord(item)) throw new InputError(`message ${index + 1} is not an object`);
  const isMessage = (item.role ?? item.from ?? item.type) !== undefined;
  const holdsList = [item.messages, item.conversations, item.items, item.input, item.output].some(
    Array.isArray,
  );
  if (!isMessage && holdsList) throw new InputError(NOT_JSON_LINES);
  return item;
}

function toRows(item: JsonObject): Row[] {
  if (typeof item.role === 'string' && item.from === undefined)
    return messageRows(item.role.trim().toLowerCase(), item);
  if (typeof item.type === 'string' && item.from === undefined) return itemRows(item.type, item);
  const from = contentText(item.from).trim().toLowerCase();
  return [{ from: ROLES.get(from) ?? from, value: contentText(item.value) }];
}

function messageRows(role: string, message: JsonObject): Row[] {
  if (role === 'system' || role === 'developer') return [];
  const from = ROLES.get(role) ?? role;
  const value = contentText(message.content ?? message.refusal);
  if (from !== 'gpt') return [{ from, value, callId: callId(message.tool_call_id) }];
  const calls: unknown[] = Array.isArray(message.tool_calls) ? message.tool_calls : [message.function_call];
  return [
    ...(value === '' ? [] : [{ from, value }]),
    ...calls
      .filter(isRecord)
      .map((call) => callRow([call.function, call.custom].find(isRecord) ?? call, call.id)),
  ];
}

/** Reasoning and the provider's own tools say nothing about the run, and are dropped. */
function itemRows(type: string, item: JsonObject): Row[] {
  if (type === 'function_call' || type === 'custom_tool_call') return [callRow(item, item.call_id)];
  if (type !== 'function_call_output' && type !== 'custom_tool_call_output') return [];
  return [{ from: 'observation', value: contentText(item.output), callId: callId(item.call_id) }];
}

function callRow(call: JsonObject, id: unknown): Row {
  const given = call.arguments ?? call.input;
  const parsed = typeof given === 'string' ? (parseStructure(given) ?? given) : given;
  return {
    from: 'function_call',
    value: JSON.stringify({ name: call.name, arguments: parsed }),
    callId: callId(id),
  };
}

function callId(id: unknown): string | undefined {
  return typeof id === 'string' ? id : undefined;
}

/** A string, the text among content parts, or else the value as JSON. */
function contentText(content: unknown): string {
  if (typeof content === 'string') return content;
  if (content === null || content === undefined) return '';
  if (!Array.isArray(content) || content.length === 0 || !content.every(isPart))
    return JSON.stringify(content);
  return content
    .flatMap((part) => [part.text, part.refusal].filter((text) => typeof text === 'string'))
    .join('\n');
}

function isPart(part: unknown): part is JsonObject {
  return isRecord(part) && typeof part.type === 'string' && /text|refusal|image|audio|file/.test(part.type);
}
