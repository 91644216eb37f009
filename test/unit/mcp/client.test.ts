import { createMcpHandler, McpServer } from '@modelcontextprotocol/server';
import { z } from 'zod';
import { checkMcp } from '../../../cli/doctor/integrations.ts';
import { configFrom } from '../../../config/load.ts';
import { McpClient } from '../../../connectors/mcp/client.ts';
import { MCP_TOKEN, mcpServer, mcpSettings } from '../../support/mcp.ts';
import { endlessBody, type Handler, hang, useStandIns } from '../../support/stand-in.ts';
import { until } from '../../support/until.ts';

const startStandIn = useStandIns();
const { signal } = new AbortController();
const ARGS = { service: 'payments' };

const clientOf = (settings: object) => new McpClient(configFrom(settings).mcp.servers[0], process.cwd());
const clientAt = async (handler: Handler, more = {}) =>
  clientOf(mcpSettings((await startStandIn(handler)).url, more));

test.each([true, false])(
  'a tool is called, and the session ended (answers in JSON: %s)',
  async (enableJsonResponse) => {
    const server = mcpServer({ enableJsonResponse });
    const client = await clientAt(server.handler, { tools: ['flags.list', 'owners'] });
    expect(await client.call('flags.list', ARGS, signal)).toBe('new-pool is on for 25% of traffic');
    expect(await client.call('owners', ARGS, signal)).toBe('{"team":"billing"}');
    expect(server.sessions.size).toBe(0);
  },
);

test('a server that speaks only the newest protocol is called in it', async () => {
  const handler = createMcpHandler(
    () => {
      const server = new McpServer({ name: 'flags', version: '2' });
      server.registerTool(
        'flags.list',
        { inputSchema: z.object({ service: z.string() }) },
        ({ service }) => ({
          content: [{ type: 'text', text: `none for ${service}` }],
        }),
      );
      return server;
    },
    { legacy: 'reject' },
  );
  const client = await clientAt(async ({ url, method, headers, body }) => {
    const response = await handler.fetch(
      new Request(url, { method, headers: headers as Record<string, string>, body }),
    );
    return {
      status: response.status,
      headers: Object.fromEntries(response.headers),
      body: await response.text(),
    };
  });
  expect(await client.call('flags.list', ARGS, signal)).toBe('none for payments');
});

test('a tool that is not listed, or says that it writes, is never called', async () => {
  const server = mcpServer();
  const client = await clientAt(server.handler, { tools: ['flags.list', 'set_flag', 'purge'] });
  await expect(client.call('owners', ARGS, signal)).rejects.toThrow('may not be asked for owners');
  expect((await client.survey())[0].problem).toBeUndefined();
  server.flagsAreReadOnly = false;
  for (const name of ['flags.list', 'set_flag', 'purge']) {
    await expect(client.call(name, ARGS, signal)).rejects.toThrow('it declares that it is not read-only');
  }
  expect(server.calls).toEqual([]);
});

test("a tool's own failure, and its objection to the arguments, are passed on", async () => {
  const client = await clientAt(mcpServer().handler, { tools: ['broken', 'flags.list'] });
  await expect(client.call('broken', ARGS, signal)).rejects.toThrow(
    'MCP (flags) says that broken failed: no such service',
  );
  await expect(client.call('flags.list', {}, signal)).rejects.toThrow(/expected string.*service/);
});

const typed = (type: string, body: string) => () => ({ headers: { 'content-type': type }, body });
describe.each(['initialize', 'tools/call'])('a server that meets %s with', (method) => {
  test.each<[string, Handler, RegExp, boolean]>([
    ['a hang', hang, /did not answer within 1 s/, true],
    [
      '401',
      () => ({ status: 401, body: `bad token ${MCP_TOKEN}` }),
      /answered 401: bad token <secret>/,
      false,
    ],
    ['503', () => ({ status: 503 }), /answered 503/, true],
    ['a login page', typed('text/html', '<html>'), /does not answer as an MCP server/, false],
    ['broken JSON', typed('application/json', '{"a'), /does not answer as an MCP server/, false],
    ['other JSON', typed('application/json', '{"a":1}'), /does not answer as an MCP server/, false],
    ['a stream of junk', typed('text/event-stream', 'data: junk\n\n'), /did not answer within 1 s/, true],
    ['an endless body', endlessBody, /more than 1 MiB/, false],
  ])('%s', async (_, fault, message, transient) => {
    const { handler } = mcpServer();
    const client = await clientAt(
      (request, response) => (request.body.includes(`"${method}"`) ? fault : handler)(request, response),
      { timeout: transient && message.source.includes('within') ? '1s' : '30s', maxResponseMiB: 1 },
    );
    await expect(client.call('flags.list', ARGS, signal)).rejects.toMatchObject({
      name: 'SourceError',
      message: expect.stringMatching(message),
      transient,
    });
  });
});

test('a call that is no longer wanted stops', async () => {
  const cancel = new AbortController();
  const client = await clientAt(() => cancel.abort(new Error('cancelled')));
  await expect(client.call('flags.list', ARGS, cancel.signal)).rejects.toThrow('cancelled');
});

describe('over stdio', () => {
  const stdio = (more: object) =>
    clientOf({
      mcp: {
        servers: [
          {
            type: 'stdio',
            name: 'local',
            command: process.execPath,
            tools: ['whoami'],
            timeout: '60s',
            ...more,
          },
        ],
      },
    });

  test("the command gets its own variables and none of Sitrep's, and ends with the call", async () => {
    const client = stdio({
      args: ['test/fixtures/mcp-stdio-server.mjs'],
      env: { REGION: 'eu' },
      secretEnv: { KEY: 'k' },
    });
    const { pid, env } = JSON.parse(await client.call('whoami', {}, signal));
    expect(env).toMatchObject({ REGION: 'eu', KEY: 'k' });
    expect([process.env.JEST_WORKER_ID, env.JEST_WORKER_ID]).toEqual([expect.any(String), undefined]);
    await until('it to end', () => (expect(() => process.kill(pid, 0)).toThrow(), true));
  });

  test.each([
    [{ command: './no-such-command' }, /could not be started: spawn .* ENOENT/],
    [{ args: ['-e', ''] }, /Connection closed/],
    [{ args: ['-e', 'process.stdin.resume()'], timeout: '200ms' }, /did not answer within 0.2 s/],
    [
      { args: ['-e', 'process.stdin.resume(); process.stdout.write("x".repeat(3e6))'], maxResponseMiB: 1 },
      /Connection closed/,
    ],
  ])('%j fails clearly', async (more, message) => {
    await expect(stdio(more).survey()).rejects.toThrow(message);
  });
});

test('the doctor says of each tool whether it can be used, and calls none', async () => {
  const server = mcpServer();
  const { url } = await startStandIn(server.handler);
  const examine = async (more: object) =>
    (
      await checkMcp({ signal, config: configFrom({ model: { name: 'any' }, ...mcpSettings(url, more) }) })
    ).map(({ status, detail }) => `${status} ${detail}`);
  expect(await examine({ tools: ['flags.list', 'owners', 'set_flag', 'brokn'] })).toEqual([
    'ok flags.list: read-only',
    'warn owners: it does not say whether it is read-only: make sure that it is',
    'fail set_flag: it declares that it is not read-only',
    'fail brokn: the server has no such tool; did you mean broken?',
  ]);
  expect(await examine({ auth: { bearer: 'wrong' } })).toEqual(['fail MCP (flags) answered 401']);
  expect(server.calls).toEqual([]);
});

test('two tools cannot share a name', () => {
  expect(() => configFrom(mcpSettings('http://127.0.0.1', { tools: ['a.b', 'a_b'] }))).toThrow(
    'the same name',
  );
});
