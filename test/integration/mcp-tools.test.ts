import { createInstallation, type Installation } from '../support/installation.ts';
import { MCP_TOKEN, mcpServer, mcpSettings } from '../support/mcp.ts';
import { alertBody, recordIncident, SECRET } from '../support/model-incident.ts';
import { useScriptedModels } from '../support/scripted-model.ts';
import { useStandIns } from '../support/stand-in.ts';
import { until } from '../support/until.ts';

const startModel = useScriptedModels();
const startStandIn = useStandIns();
const CLAIM = expect.stringMatching(/^MCP \(flags\) returned: "new-pool is on for 25% of traffic; /);

let installation: Installation;
afterEach(() => installation?.close());

test("the model calls an MCP server's tool within its budget, and cites what it said", async () => {
  const server = mcpServer({
    flags: `new-pool is on for 25% of traffic; password=${SECRET} ${'and so on '.repeat(50_000)}`,
  });
  const { url } = await startStandIn(server.handler);
  const down = await startStandIn(() => ({ status: 503 }));
  const ask = (name: string, service = 'payments'): [string, unknown] => [`flags__${name}`, { service }];
  const model = await startModel([
    { calls: [ask('set_flag'), ask('owners'), ask('flags_list'), ask('broken'), ask('flags_list', 'web')] },
    ({ cite }) => ({ answer: { claims: [['quote', cite(/new-pool/)]] } }),
  ]);
  const servers = [
    mcpSettings(url, { tools: ['flags.list', 'broken', 'set_flag'] }),
    mcpSettings(url, { name: 'staging', environments: ['staging'] }),
    mcpSettings(down.url, { name: 'down' }),
  ].flatMap(({ mcp }) => mcp.servers);
  installation = await createInstallation({
    sources: [{ type: 'recording', path: await recordIncident() }],
    model: { name: 'small', baseUrl: model.baseUrl, budget: { toolCalls: 2 } },
    approvals: { reviewTimeout: '1s' },
    mcp: { servers },
  });
  const [api] = await Promise.all([installation.startApi(), installation.startWorker()]);
  const id = await api.alert(alertBody);
  const { brief, workflowId } = await until('an explanation', async () => {
    const incident = await api.incident(id);
    return incident.brief?.explanation && incident;
  });

  const offered = model.seen[0].body.tools.filter(({ name }) => name.includes('__'));
  expect(offered).toMatchObject([
    { name: 'flags__flags_list', description: 'About flags.list', parameters: { required: ['service'] } },
    { name: 'flags__broken' },
  ]);
  expect(server.calls).toEqual(['flags.list', 'broken']);

  const evidence = brief.evidence.at(-1);
  expect(brief.explanation.claims).toMatchObject([{ text: CLAIM }]);
  expect(evidence).toMatchObject({ source: 'MCP (flags)', query: 'flags.list {"service":"payments"}' });
  expect(evidence.digest).toMatch(/^new-pool is on for 25% of traffic; password=<redacted> .{0,1500}…$/);

  const { entries } = (await api.get(`/api/audit?incident=${id}`)).body;
  expect(entries).toEqual(
    expect.arrayContaining([
      expect.objectContaining({
        kind: 'tool_call',
        actor: 'model',
        name: 'flags__flags_list',
        outcome: 'found',
      }),
      expect.objectContaining({
        kind: 'tool_call',
        actor: 'model',
        name: 'flags__broken',
        outcome: 'failed',
      }),
    ]),
  );
  const steps = await installation.database.query('SELECT * FROM steps');
  const everything = JSON.stringify([
    steps,
    entries,
    model.seen,
    installation.logs(),
    await installation.historyText(workflowId),
  ]);
  for (const secret of [SECRET, MCP_TOKEN]) expect(everything).not.toContain(secret);
});
