import { type Reply, type SeenRequest, startStandIn } from './stand-in.ts';

// A stand-in for OpenAI's two APIs. It refuses what the real one is documented to refuse, and then does as its
// script says. The stateless variant drops the fields that Ollama drops, without a word.

/* eslint-disable @typescript-eslint/no-explicit-any -- request bodies are whatever the client sent */
type Json = any;

export interface Seen {
  body: Json;
  /** The whole thread, whoever kept it. */
  items: Json[];
  /** The id of the first piece of evidence in the thread whose line matches. */
  cite(pattern: RegExp): string;
}

export interface Act {
  answer?: {
    claims?: [type: string, ...evidence: string[]][];
    lead?: string;
    hypothesis?: object;
    action?: object;
    comment?: string;
  };
  calls?: [name: string, args: unknown][];
  text?: string;
  /** Output items, before those made of the above. */
  output?: object[];
  /** Overrides fields of the response. */
  response?: object;
  /** An HTTP answer in place of a response. */
  http?: Reply;
  /** Never answers; in the background, stays in progress until `finishAll`. */
  hang?: boolean;
}
export type Script = (Act | ((seen: Seen) => Act))[] | ((seen: Seen) => Act);

export const PNG = Buffer.from('89504e470d0a1a0a0000000d49484452', 'hex');

const PARAMETERS =
  'model input instructions tools tool_choice text max_output_tokens store metadata previous_response_id conversation background reasoning include context_management'.split(
    ' ',
  );
const CHAT_PARAMETERS =
  'model messages tools response_format max_tokens max_completion_tokens reasoning_effort'.split(' ');
const NOT_STRICT = [
  'oneOf',
  'allOf',
  'not',
  'if',
  'prefixItems',
  'uniqueItems',
  'patternProperties',
  'propertyNames',
];

class Refusal extends Error {
  status: number;
  constructor(message: string, status = 400) {
    super(message);
    this.status = status;
  }
}

export function httpError(status: number, error: object = {}, headers?: Record<string, string>): Act {
  return { http: { status, headers, json: { error: { message: 'scripted failure', ...error } } } };
}

export function answerText({ answer, text }: Act) {
  const claims = answer?.claims?.map(([type, ...evidence]) => ({ type, evidence }));
  return answer ? JSON.stringify({ lead: null, hypothesis: null, ...answer, claims: claims ?? [] }) : text;
}

function checkStrict(schema: Json, isRoot = true) {
  if (isRoot && schema.type !== 'object') throw new Refusal('Invalid schema: the root must be an object');
  const keyword = NOT_STRICT.find((key) => key in schema);
  if (keyword) throw new Refusal(`Invalid schema: ${keyword} is not permitted`);
  if (!schema.type && !schema.anyOf) throw new Refusal('Invalid schema: it must have a type');
  if (schema.type === 'object') {
    if (schema.additionalProperties !== false)
      throw new Refusal('Invalid schema: additionalProperties must be false');
    const optional = Object.keys(schema.properties).find((key) => !schema.required?.includes(key));
    if (optional) throw new Refusal(`Invalid schema: ${optional} must be required`);
  }
  for (const inner of [...Object.values(schema.properties ?? {}), ...(schema.anyOf ?? []), schema.items]) {
    if (inner) checkStrict(inner, false);
  }
}

function checkThread(items: Json[], input: Json[]) {
  const ids = (type: string) => items.filter((item) => item.type === type).map((item) => item.call_id);
  const [calls, outputs] = [ids('function_call'), ids('function_call_output')];
  const unanswered = calls.find((id) => outputs.filter((other) => other === id).length !== 1);
  if (unanswered) throw new Refusal(`No single tool output found for function call ${unanswered}`);
  if (outputs.some((id) => !calls.includes(id)))
    throw new Refusal('No tool call found for function call output');
  for (const [at, item] of input.entries()) {
    if (item.type !== 'reasoning') continue;
    if (!item.encrypted_content) throw new Refusal(`Item with id ${item.id} not found`, 404);
    if (!input[at + 1]?.id)
      throw new Refusal(`Item ${item.id} was provided without its required following item`);
  }
}

/** Chat messages as the items that they stand for. */
function itemsIn(messages: Json[]) {
  const roles = messages.map(({ role }) => role).join(' ');
  if (/user user|assistant assistant/.test(roles)) throw new Refusal('Conversation roles must alternate');
  return messages
    .slice(1)
    .flatMap(({ role, content, tool_calls = [], tool_call_id }) =>
      role === 'tool'
        ? [{ type: 'function_call_output', call_id: tool_call_id, output: content }]
        : [
            ...(content ? [{ type: 'message', role, content }] : []),
            ...tool_calls.map(({ id, function: call }) => ({ type: 'function_call', call_id: id, ...call })),
          ],
    );
}

export async function startScriptedModel(
  script: Script,
  { stateless = false, key = '', apis = ['responses'] } = {},
) {
  const steps = Array.isArray(script) ? [...script] : null;
  const responses = new Map<string, { response: Json; items: Json[]; stored: boolean; running: boolean }>();
  const conversations = new Map<string, Json[]>();
  const containers = new Map<string, { name: string; files: string[]; expired: boolean }>();
  const seen: Seen[] = [];
  const refusals: string[] = [];
  const cancelled: string[] = [];
  let serial = 0;
  const newId = (prefix: string) => `${prefix}_${++serial}`;
  const found = <T>(map: Map<string, T>, id: string) => {
    if (!map.has(id)) throw new Refusal(`${id} not found`, 404);
    return map.get(id)!;
  };

  function threadOf(body: Json) {
    const unknown = Object.keys(body).find((name) => !PARAMETERS.includes(name));
    if (unknown || !body.model) throw new Refusal(`Unknown or missing parameter: ${unknown ?? 'model'}`);
    if (body.previous_response_id && body.conversation) throw new Refusal('Mutually exclusive parameters');
    if (body.tools && body.text) throw new Refusal('No tool can be called under a forced format');
    if (body.tool_choice && !body.tools) throw new Refusal('tool_choice is only allowed with tools');
    if (Object.values(body.metadata ?? {}).some((value) => typeof value !== 'string' || value.length > 512)) {
      throw new Refusal('Invalid metadata');
    }
    if (body.text?.format.strict) checkStrict(body.text.format.schema);
    for (const tool of body.tools ?? []) {
      if (tool.strict) checkStrict(tool.parameters);
      if (tool.type === 'code_interpreter' && found(containers, tool.container).expired)
        throw new Refusal('Container is expired.');
    }
    const input = typeof body.input === 'string' ? [{ role: 'user', content: body.input }] : body.input;
    if (stateless) return input;

    const previous = body.previous_response_id && responses.get(body.previous_response_id);
    if (body.previous_response_id && !previous?.stored) throw new Refusal('Previous response not found');
    const items = [
      ...(previous?.items ?? (body.conversation ? found(conversations, body.conversation) : [])),
      ...input,
    ];
    checkThread(items, input);
    return items;
  }

  function outputOf(act: Act) {
    const { calls = [], output = [] } = act;
    const said = answerText(act);
    return [
      ...(stateless
        ? []
        : [{ type: 'reasoning', id: newId('rs'), summary: [], encrypted_content: newId('sealed') }]),
      ...output,
      ...calls.map(([name, args]) => ({
        ...{ type: 'function_call', id: newId('fc'), call_id: newId('call'), name },
        arguments: typeof args === 'string' ? args : JSON.stringify(args),
      })),
      ...(said === undefined ? [] : [message(said, { id: newId('msg') })]),
    ];
  }

  function nextAct(body: Json, items: Json[]): Act {
    const lines = items
      .flatMap((item) => /^<data>(.*)<\/data>$/m.exec(item.output ?? item.content)?.[1] ?? [])
      .flatMap((json) => JSON.parse(json).evidence ?? []);
    const cite = (pattern: RegExp) => {
      const id = /^\[(\d+)\]/.exec(lines.find((line) => pattern.test(line)))?.[1];
      if (!id) throw new Error(`No evidence matches ${pattern} among:\n${lines.join('\n')}`);
      return id;
    };
    seen.push({ body, items, cite });
    const next = steps ? steps.shift() : script;
    if (!next) throw new Error('The model was called more often than its script allows');
    return (typeof next === 'function' ? next(seen.at(-1)!) : next) as Act;
  }

  function complete(body: Json): Reply | void {
    const unknown = Object.keys(body).find((name) => !CHAT_PARAMETERS.includes(name));
    if (unknown) throw new Refusal(`Unknown parameter: ${unknown}`);
    if (body.tools && body.response_format) throw new Refusal('No tool can be called under a forced format');
    if (body.response_format) checkStrict(body.response_format.json_schema.schema);
    for (const { function: tool } of body.tools ?? []) if (tool.strict) checkStrict(tool.parameters);
    const items = itemsIn(body.messages);
    checkThread(items, []);
    const act = nextAct(body, items);
    if (act.http || act.hang) return act.http;

    const output: Json[] = outputOf(act);
    const calls = output
      .filter(({ type }) => type === 'function_call')
      .map(({ call_id, name, arguments: args }) => ({
        id: call_id,
        type: 'function',
        function: { name, arguments: args },
      }));
    const content = output.find(({ type }) => type === 'message')?.content[0].text ?? null;
    const choice = {
      finish_reason: calls.length > 0 ? 'tool_calls' : 'stop',
      message: { role: 'assistant', content, ...(calls.length > 0 && { tool_calls: calls }) },
    };
    const usage = {
      prompt_tokens: 900,
      completion_tokens: 100,
      prompt_tokens_details: { cached_tokens: 256 },
    };
    return { json: { id: newId('chatcmpl'), choices: [choice], usage, ...act.response } };
  }

  function create(body: Json): Reply | void {
    const items = threadOf(body);
    const act = nextAct(body, items);
    if (act.http) return act.http;
    if (act.hang && !body.background) return;

    const output = outputOf(act);
    const response = {
      ...{ id: newId('resp'), object: 'response', model: body.model, status: 'completed', output },
      ...(!stateless && { previous_response_id: body.previous_response_id ?? null, metadata: body.metadata }),
      ...(!stateless && body.conversation && { conversation: { id: body.conversation } }),
      usage: {
        input_tokens: Math.ceil(JSON.stringify([body.instructions, body.tools, body.text, items]).length / 4),
        input_tokens_details: { cached_tokens: seen.length > 1 ? 256 : 0 },
        output_tokens: 100,
        output_tokens_details: { reasoning_tokens: 40 },
      },
      ...act.response,
    };
    const stored = !stateless && body.store !== false;
    if (stored || body.background)
      responses.set(response.id, { response, items: [...items, ...output], stored, running: !!act.hang });
    if (!stateless && body.conversation) conversations.set(body.conversation, [...items, ...output]);
    return { json: body.background ? { ...response, status: 'queued', output: [], usage: null } : response };
  }

  function route({ method, url, body, headers }: SeenRequest): Reply | void {
    if (headers.authorization !== (key ? `Bearer ${key}` : undefined))
      throw new Refusal('Incorrect API key', 401);
    const [, version, kind, id = '', ...rest] = url.pathname.split('/');
    const action = [method, kind, id && ':id', rest[0], rest[2]].filter(Boolean).join(' ');
    const remove = (map: Map<string, unknown>) => (found(map, id), { json: { id, deleted: map.delete(id) } });
    if (!apis.includes(kind === 'chat' ? 'chat' : 'responses'))
      return { status: 404, body: '404 page not found' };
    if (kind === 'chat' && id === 'completions') return complete(JSON.parse(body));
    if (version !== 'v1' || (stateless && action !== 'POST responses')) throw new Refusal('Not found', 404);

    switch (action) {
      case 'POST responses':
        return create(JSON.parse(body));
      case 'GET responses :id': {
        const { response, running } = found(responses, id);
        return { json: running ? { ...response, status: 'in_progress', output: [], usage: null } : response };
      }
      case 'POST responses :id cancel':
        if (!found(responses, id).running) throw new Refusal('Cannot cancel a completed response');
        cancelled.push(id);
        return { json: { id, status: 'cancelled' } };
      case 'DELETE responses :id':
        return remove(responses);
      case 'POST conversations':
        conversations.set(newId('conv'), []);
        return { json: { id: `conv_${serial}` } };
      case 'DELETE conversations :id':
        return remove(conversations);
      case 'POST containers':
        containers.set(newId('cntr'), {
          name: JSON.parse(body).name,
          files: [],
          expired: model.expireNextContainer,
        });
        model.expireNextContainer = false;
        return { json: { id: `cntr_${serial}` } };
      case 'GET containers':
        return { json: { data: [...containers].map(([id, { name }]) => ({ id, name })), has_more: false } };
      case 'POST containers :id files':
        if (!headers['content-type']?.startsWith('multipart/form-data')) throw new Refusal('Expected a file');
        found(containers, id).files.push(body);
        return { json: { id: newId('cfile') } };
      case 'GET containers :id files content':
        return (found(containers, id), { body: PNG });
      case 'DELETE containers :id':
        return remove(containers);
      default:
        throw new Refusal(`Unknown route: ${action}`, 404);
    }
  }

  const standIn = await startStandIn((request) => {
    try {
      return route(request);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      refusals.push(error.message);
      return {
        status: error.status,
        json: { error: { type: 'invalid_request_error', message: error.message } },
      };
    }
  });

  const model = {
    baseUrl: `${standIn.url}/v1`,
    /** Every HTTP request, and those for a response that got as far as the script. */
    requests: standIn.requests,
    ...{ seen, refusals, cancelled, responses, conversations, containers },
    expireNextContainer: false,
    finishAll: () => responses.forEach((one) => (one.running = false)),
    /** Throws if the script was overrun or not used up. */
    async close() {
      await standIn.close();
      if (steps?.length) throw new Error(`${steps.length} steps of the script were not used`);
    },
  };
  return model;
}
export type ScriptedModel = Awaited<ReturnType<typeof startScriptedModel>>;

export function message(text: string, more: object = {}, annotations: object[] = []) {
  return {
    type: 'message',
    id: 'msg_0',
    role: 'assistant',
    content: [{ type: 'output_text', text, annotations }],
    ...more,
  };
}

/** Gives a `startScriptedModel` whose servers are closed, and checked, after each test. */
export function useScriptedModels(): typeof startScriptedModel {
  const started: ScriptedModel[] = [];
  afterEach(() => Promise.all(started.splice(0).map((model) => model.close())));
  return async (...args) => {
    started.push(await startScriptedModel(...args));
    return started.at(-1)!;
  };
}
