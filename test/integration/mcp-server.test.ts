import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import * as newest from '@modelcontextprotocol/client';
import { Client } from '@modelcontextprotocol/sdk/client/index.js';
import { StreamableHTTPClientTransport } from '@modelcontextprotocol/sdk/client/streamableHttp.js';
import { createInstallation, type Installation } from '../support/installation.ts';
import { TOKEN } from '../support/sitrep.ts';

const SAMPLE = resolve('examples/incidents/bad-deploy');
const VIEWER = 'a-token-for-a-viewer';

let installation: Installation;
let api: Awaited<ReturnType<Installation['startApi']>>;
let incident;
const clients: Client[] = [];

beforeAll(async () => {
  installation = await createInstallation({
    server: { publicUrl: 'https://sitrep.invalid' },
    sources: [{ type: 'recording', path: SAMPLE }],
    auth: { tokens: [{ name: 'vi', role: 'viewer', token: VIEWER }] },
  });
  [api] = await Promise.all([installation.startApi(), installation.startWorker()]);
  incident = await api.briefed(await api.alert(readFileSync(`${SAMPLE}/alert.json`, 'utf8')));
});
afterAll(async () => {
  await Promise.all(clients.map((client) => client.close()));
  await installation?.close();
});

async function editor(token: string, more = {}) {
  const client = new Client({ name: 'editor', version: '1' });
  clients.push(client);
  const requestInit = { headers: { authorization: `Bearer ${token}`, ...more } };
  await client.connect(new StreamableHTTPClientTransport(new URL(`${api.url}/mcp`), { requestInit }));
  async function call(name: string, args: Record<string, unknown> = {}) {
    const { content, isError } = await client.callTool({ name, arguments: args });
    return { text: (content as { text: string }[])[0].text, isError };
  }
  return { client, call, json: async (name: string, args = {}) => JSON.parse((await call(name, args)).text) };
}

test('an editor goes from the list to a brief and its evidence', async () => {
  const { call, json } = await editor(VIEWER);
  const { incidents } = await json('list_incidents', { status: 'open' });
  const { id, brief } = incident;
  expect(incidents).toMatchObject([
    {
      id,
      url: `https://sitrep.invalid/incidents/${id}`,
      likelyCause: { service: brief.suspects[0].service },
    },
  ]);
  expect((await json('list_incidents', { q: 'no-such-words' })).incidents).toEqual([]);

  const { text } = await call('get_brief', { incident: id });
  expect(text).toContain((await api.get(`/api/incidents/${id}/brief.txt`)).body.trim());

  const [metric, log] = ['metric', 'log'].map((kind) => brief.evidence.find((one) => one.kind === kind));
  expect(await json('get_evidence', { incident: id, evidence: log.id })).toEqual(log);
  const { points } = await json('get_evidence', { incident: id, evidence: Number(metric.id) });
  expect(points.map(([time, value]) => [Date.parse(time), value])).toEqual(metric.points);

  const observed = (kind: string) => json('get_observations', { incident: id, kind });
  expect((await observed('logs')).observations).toContainEqual(
    expect.objectContaining({ digest: log.digest }),
  );
  expect(await observed('traces')).toMatchObject({ status: 'not_configured', observations: [] });
});

test('an editor that speaks the newest protocol is answered in it', async () => {
  const client = new newest.Client(
    { name: 'editor', version: '2' },
    { versionNegotiation: { mode: 'auto' } },
  );
  const requestInit = { headers: { authorization: `Bearer ${VIEWER}` } };
  await client.connect(new newest.StreamableHTTPClientTransport(new URL(`${api.url}/mcp`), { requestInit }));
  try {
    expect(client.getNegotiatedProtocolVersion()).toBe('2026-07-28');
    const { content } = await client.callTool({ name: 'get_brief', arguments: { incident: incident.id } });
    expect(content).toMatchObject([{ text: expect.stringContaining('payments') }]);
  } finally {
    await client.close();
  }
});

test('starting a triage takes the approver role, and is put down to its holder', async () => {
  const wanted = { service: incident.service, time: incident.startedAt };
  expect(await (await editor(VIEWER)).call('start_triage', wanted)).toEqual({
    text: 'This needs the approver role',
    isError: true,
  });

  const started = await (await editor(TOKEN)).json('start_triage', wanted);
  expect((await api.briefed(started.incident)).brief.suspects[0].service).toBe(
    incident.brief.suspects[0].service,
  );
  const { entries } = (await api.get(`/api/audit?incident=${started.incident}`)).body;
  expect(entries[0].actor).toBe('admin');
});

test('not even an admin is offered a way to approve', async () => {
  const { client, call } = await editor(TOKEN);
  const { tools } = await client.listTools();
  expect(tools.map(({ name, annotations }) => [name, annotations?.readOnlyHint])).toEqual([
    ['list_incidents', true],
    ['get_brief', true],
    ['get_evidence', true],
    ['get_observations', true],
    ['start_triage', false],
  ]);
  expect(tools[1].inputSchema.required).toEqual(['incident']);
  await expect(call('approve', { incident: incident.id })).rejects.toThrow('Tool approve not found');
});

test.each([
  ['get_brief', { incident: 'none\u0000' }, 'no such incident'],
  ['get_brief', {}, 'incident'],
  ['list_incidents', { limit: 1000 }, 'limit'],
  ['start_triage', { service: 'web', time: 'soon' }, 'time:'],
])('%s with %j says what is wrong', async (name, args, why) => {
  expect(await (await editor(TOKEN)).call(name, args)).toEqual({
    text: expect.stringContaining(why),
    isError: true,
  });
});

test("a wrong token, another site's page and a body that is no message are refused", async () => {
  await expect(editor('wrong')).rejects.toMatchObject({ code: 401 });
  await expect(editor(TOKEN, { origin: 'https://other.invalid' })).rejects.toMatchObject({ code: 403 });
  expect((await api.get('/mcp')).status).toBe(405);
  for (const body of ['', '{', '{}', 'null', '[1]']) {
    const headers = {
      authorization: `Bearer ${TOKEN}`,
      accept: 'application/json, text/event-stream',
      'content-type': 'application/json',
    };
    expect([body, (await fetch(`${api.url}/mcp`, { method: 'POST', headers, body })).status]).toEqual([
      body,
      400,
    ]);
  }
});
