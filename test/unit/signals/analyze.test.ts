import { analyze } from '../../../signals/analyze.ts';
import { explain } from '../../../signals/explain.ts';
import { analyzeLine } from '../../../signals/lines.ts';
import { toSpanData } from '../../../signals/span.ts';
import fc from 'fast-check';

const COMPAT = { compat: true };
const user = (value) => ({ from: 'human', value });
const call = (name, args = {}) => ({
  from: 'function_call',
  value: JSON.stringify({ name, arguments: args }),
});
const result = (value) => ({
  from: 'observation',
  value: typeof value === 'string' ? value : JSON.stringify(value),
});
const times = (count, make) => Array.from({ length: count }, (_, at) => make(at)).flat();
const leaves = (rows, mode?) => analyze(rows, mode).signals.map(({ leaf }) => leaf);
const table = (cases) =>
  Object.entries(cases).flatMap(([leaf, texts]: [string, unknown[]]) =>
    texts.map((text) => [text, leaf === 'nothing' ? [] : [leaf]]),
  );

test.each(
  table({
    correction: [
      "No, that's not what I meant.",
      'You misunderstood me',
      'I already told you the id',
      'no that is wrong',
    ],
    rephrase: ['Let me rephrase: which pod?', 'In other words, roll it back'],
    clarification: ["I don't understand", 'That makes no sense.', 'What do you mean?', 'I’m confused'],
    escalation: [
      'I need a human',
      'Let me speak to your manager',
      'Get me a real person',
      'Please escalate this',
      "Why can't I talk to a human?",
    ],
    quit: [
      'I give up.',
      'Forget it.',
      'This is pointless',
      "I'll just do it myself",
      "I'm going to try somewhere else",
    ],
    negative_stance: [
      'WHY IS THIS SO SLOW',
      'Where is it??',
      'This is bullshit',
      'wtf',
      'f*** this',
      'You are useless',
      "It still doesn't work",
      'What a waste of time',
      "That's not helpful",
    ],
    gratitude: ['I really appreciate it', 'That was very helpful', 'Exactly what I needed'],
    confirmation: ['Sounds good', 'This is great', 'Perfect!'],
    success: ['That worked', 'It works now!!', 'That fixed it'],
    nothing: [
      'This is correct',
      'What is this?',
      'Get me a coffee',
      'I need to talk to my manager first',
      'Thank you',
      "Don't forget it needs a receipt",
      "I don't want to talk to a human",
      'No need to escalate',
      'it never worked',
      "I won't give up",
      'Tell me if it works',
      'SELECT NAME, EMAIL FROM USERS WHERE ACTIVE IS TRUE',
      'The log says "I give up"',
      'I need a human-readable date',
      'Is it working now?',
      'Damn, I forgot my id',
      "You're not wrong",
    ],
  }),
)('a user who says %j gives %j', (text, expected) => {
  expect(leaves([user(text)])).toEqual(expected);
});

test.each(
  table({
    invalid_args: [
      'Missing required parameter: id',
      'ValidationError: bad date',
      { status: 422 },
      { isError: true, content: [{ type: 'text', text: 'no' }] },
      'Error: invalid argument: timeout must be positive',
    ],
    tool_not_found: ['Unknown tool: foo', "Function 'foo' does not exist"],
    auth_misuse: [{ error: { code: 401 } }, 'Permission denied', '403 Forbidden', 'Invalid API key'],
    state_error: ['Resource already exists', 'You must call begin first', { ok: false, status: 409 }],
    bad_query: [
      'Error: user not found',
      'Invalid query syntax near WHERE',
      "{'success': False, 'error': 'unknown field x'}",
    ],
    rate_limit: [{ status: 429 }, 'Rate limit exceeded', 'HTTP 429: try again later'],
    api_error: [
      'HTTP 500',
      'HTTP 503',
      'Service temporarily unavailable',
      { status: 'failed', gaps: ['Loki answered 403'] },
    ],
    timeout: ['504 Gateway Timeout', 'Request timed out after 30s', 'context deadline exceeded'],
    network: ['connect ECONNREFUSED 10.0.0.1:80', 'Could not resolve host: x'],
    malformed_response: ['invalid JSON in response body', 'Unexpected end of JSON input'],
    context_overflow: ['Input exceeded the token limit', { error: { code: 'context_length_exceeded' } }],
    nothing: [
      { ok: true, rows: [{ msg: 'upstream timeout' }] },
      { timeout_ms: 3000 },
      'runtime output',
      'The Forbidden City',
      'no conflict found',
      [{ line: '500 Internal Server Error' }],
      { rows: ['TypeError: x is undefined'] },
      '2026-01-01T00:00:00Z ERROR connection refused',
      { status: 'found', data: { error: 'timed out' }, gaps: [] },
      { status: 'partial', data: {}, gaps: ['Loki timed out'] },
      { status: 'not_configured', data: null, gaps: [] },
      { error: null, errors: 12 },
      { job_id: 7, status: 'failed' },
      '500',
      '',
    ],
  }),
)('the result %j gives %j', (value, expected) => {
  expect(leaves([call('tool'), result(value)])).toEqual(expected);
});

describe('loops', () => {
  const lookUps = (answer) => times(3, (id) => [call('get', { id }), result(answer(id))]);

  test('look-ups that each bring something new are a drift only to the reference', () => {
    const rows = lookUps((id) => ({ id }));
    expect(leaves(rows)).toEqual([]);
    expect(leaves(rows, COMPAT)).toEqual(['parameter_drift']);
  });

  test('look-ups that find nothing, or the same, are a drift; writes with the same receipt are not', () => {
    expect(leaves(lookUps(() => ({ ok: true, rows: [] })))).toEqual(['parameter_drift']);
    expect(leaves(lookUps(() => ({ rows: [1] })))).toEqual(['parameter_drift']);
    expect(leaves(lookUps(() => ({ ok: true })))).toEqual([]);
  });

  test('calls made together are paired with their results in order', () => {
    expect(leaves([...times(3, (id) => call('get', { id })), ...times(3, (id) => result({ id }))])).toEqual(
      [],
    );
  });

  test('polling is a retry only while nothing moves', () => {
    expect(leaves(times(3, (done) => [call('poll'), result({ done })]))).toEqual([]);
    expect(leaves(times(3, () => [call('poll'), result({ done: 0 })]))).toEqual(['retry']);
  });

  test('a longer loop costs more', () => {
    const scores = (mode?) =>
      [3, 30].map(
        (count) =>
          analyze(
            times(count, () => call('get')),
            mode,
          ).score,
      );
    expect(scores()).toEqual([45, 0]);
    expect(scores(COMPAT)).toEqual([45, 45]);
  });

  test('two tools in turn oscillate unless they get somewhere', () => {
    const rounds = (page) =>
      times(3, (at) => [call('a'), result({ a: page(at) }), call('b'), result({ b: page(at) })]);
    expect(analyze(rounds(() => 0)).signals.map(explain)).toEqual([
      'The run is going round in a circle: a → b, 3 times over.',
    ]);
    expect(leaves(rounds((at) => at))).toEqual([]);
  });
});

test('repeats, restatements and ten turns are noticed', () => {
  const reply = { from: 'gpt', value: 'Please give me your booking number first.' };
  expect(leaves([reply, reply])).toEqual(['repetition']);
  expect(
    leaves([user('show checkout errors since noon'), user('since noon, which errors did checkout show?')]),
  ).toEqual(['rephrase']);
  expect([9, 10].map((turns) => leaves(times(turns, () => user('go on'))))).toEqual([[], ['dragging']]);
});

test("taking the agent's offer of a person is no escalation", () => {
  const offer = { from: 'gpt', value: 'Shall I transfer you to a human agent?' };
  expect(leaves([offer, user('Yes, transfer me to a human agent.')])).toEqual([]);
});

test('a failure flags unless the run gets past it', () => {
  const slip = [call('get', { id: 1 }), result('Error: not found')];
  expect(analyze(slip).flagged).toBe(true);
  expect(analyze([...slip, call('get', { id: 2 }), result({ id: 2 })]).flagged).toBe(false);
});

test('slips that the run gets past flag once there are four', () => {
  const slips = (count) =>
    times(count, (id) => [call(`get${id}`), result('Error: not found'), call(`list${id}`), result({ id })]);
  expect([3, 4].map((count) => analyze(slips(count)).flagged)).toEqual([false, true]);
});

test('excellent can be reached', () => {
  const rows = ['Sounds good', 'That worked', 'Much appreciated'].map(user);
  expect(analyze(rows).quality).toBe('excellent');
  expect(analyze(rows, COMPAT).score).toBe(69);
});

test('a long trajectory is read whole, and indexes are its own', () => {
  const rows = [
    user('I give up'),
    ...times(148, () => ({ from: 'system', value: '' })),
    result('Request timed out'),
  ];
  const indexes = (mode?) => analyze(rows, mode).signals.map(({ index }) => index);
  expect(indexes()).toEqual([0, 149]);
  expect(indexes(COMPAT)).toEqual([149]);
});

test('a span carries the counts, an event for each signal, and the flag in its name', () => {
  const span = toSpanData('run', analyze(times(3, () => call('get'))));
  expect(span).toMatchObject({
    name: 'run 🚩',
    attributes: {
      'signals.quality': 'neutral',
      'signals.quality_score': 45,
      'signals.execution.loops.count': 1,
    },
    events: [
      {
        name: 'signal.execution.loops.retry',
        attributes: { 'signal.message_index': 0, 'signal.confidence': 0.95 },
      },
    ],
  });
  expect(toSpanData('run', analyze([])).name).toBe('run');
});

describe('a line of input', () => {
  const read = (value) => analyzeLine(JSON.stringify(value), 1, { compat: false });

  test('reads the same in all three formats', () => {
    const expected = read({ id: 'a', messages: [user('hi'), call('get', { id: 1 }), result('HTTP 401')] });
    const named = { name: 'get', arguments: '{"id":1}' };
    const chat = [
      { role: 'system', content: 'Be brief' },
      { role: 'user', content: 'hi' },
      { role: 'assistant', content: null, tool_calls: [{ id: 'c', type: 'function', function: named }] },
      { role: 'tool', tool_call_id: 'c', content: 'HTTP 401' },
    ];
    const items = [
      { type: 'message', role: 'user', content: [{ type: 'input_text', text: 'hi' }] },
      { type: 'reasoning', summary: [] },
      { type: 'function_call', call_id: 'c', ...named },
      { type: 'function_call_output', call_id: 'c', output: 'HTTP 401' },
    ];
    expect(expected).toMatchObject({ id: 'a', flagged: true, quality_score: 42 });
    expect(read({ id: 'a', messages: chat })).toEqual(expected);
    expect(read({ id: 'a', input: items })).toEqual(expected);
  });

  test('that cannot be read says why', () => {
    expect(analyzeLine('{"id":', 7, COMPAT)).toEqual({
      id: null,
      error: expect.stringMatching(/^line 7: not valid JSON/),
    });
    expect(read({ messages: [3] })).toEqual({ id: null, error: 'line 1: message 1 is not an object' });
  });

  test('gives a report whatever its rows hold', () => {
    const from = fc.constantFrom('human', 'gpt', 'function_call', 'observation');
    const rows = fc.array(
      fc.record({ from, value: fc.oneof(fc.string({ unit: 'binary' }), fc.json(), fc.jsonValue()) }),
    );
    fc.assert(fc.property(rows, (messages) => void expect(read({ messages })).toHaveProperty('report')));
  });
});
