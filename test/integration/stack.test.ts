import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { Client, Connection } from '@temporalio/client';
import pg from 'pg';
import {
  findTemporalCli,
  freePort,
  startPostgres,
  startStack,
  startTemporal,
} from '../../cli/stack/index.ts';
import { processId, runningPid } from '../../cli/stack/process-id.ts';
import { runSitrep } from '../support/sitrep.ts';
import { until } from '../support/until.ts';

let parent: string;
let options: { dataDir: string; progress: (message: string) => void };
let running: { stop(): Promise<void> }[];

beforeEach(() => {
  // Only its owner may enter this folder, which is the hard case when that is root.
  parent = mkdtempSync(join(tmpdir(), 'sitrep-stack-'));
  options = { dataDir: join(parent, 'my data #1?'), progress: () => {} };
  running = [];
});

afterEach(async () => {
  await Promise.all(running.map((server) => server.stop()));
  rmSync(parent, { recursive: true, force: true });
});

async function kept<T extends { stop(): Promise<void> }>(starting: Promise<T>) {
  const server = await starting;
  running.push(server);
  return server;
}

async function sql(url: string, text: string) {
  const client = new pg.Client(url);
  try {
    await client.connect();
    return (await client.query(text)).rows;
  } finally {
    await client.end();
  }
}

async function temporal<T>(address: string, use: (client: Client) => Promise<T>) {
  const connection = await Connection.connect({ address });
  return use(new Client({ connection })).finally(() => connection.close());
}

const startWorkflow = (client: Client) =>
  client.workflow.start('waits', { workflowId: 'kept', taskQueue: 'none' });
const workflowStatus = async (client: Client) =>
  (await client.workflow.getHandle('kept').describe()).status.name;
const inData = (...path: string[]) => join(options.dataDir, ...path);
const serverId = (name: string) => readFileSync(inData(name, 'server.id'), 'utf8');

/** A stack owned by another process, which a test can kill. */
async function startElsewhere() {
  const script = `
    import { startStack } from '${pathToFileURL(resolve('dist/cli/stack/index.js'))}';
    console.log(JSON.stringify(await startStack({ dataDir: process.argv[1], progress() {} })));`;
  const owner = spawn(process.execPath, ['--input-type=module', '-e', script, options.dataDir], {
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  running.push({ stop: async () => void owner.kill('SIGKILL') });
  const [line] = await once(owner.stdout, 'data');
  return { owner, ...JSON.parse(String(line)), ids: ['postgres', 'temporal'].map(serverId) };
}

test('Postgres comes back on the same port with its data, in UTF-8, behind a password', async () => {
  const port = await freePort();
  const first = await kept(startPostgres({ ...options, port }));
  await sql(first.url, `create table notes as select 'é🔥' as note`);
  await first.stop();
  await expect(sql(first.url, 'select 1')).rejects.toThrow('ECONNREFUSED');

  const { url } = await kept(startPostgres({ ...options, port }));
  expect(url).toBe(first.url);
  expect(await sql(url, 'select upper(note), length(note) from notes')).toEqual([
    { upper: 'É🔥', length: 2 },
  ]);
  expect(await sql(url, 'show listen_addresses')).toEqual([{ listen_addresses: '127.0.0.1' }]);
  await expect(sql(url.replace(/:\w+@/, ':wrong@'), 'select 1')).rejects.toThrow('authentication failed');
  expect(existsSync(inData('postgres/data/PG_VERSION'))).toBe(true);
  expect(statSync(parent).mode & 0o777).toBe(0o700);
  expect(statSync(inData('postgres/password')).mode & 0o777).toBe(0o600);
});

test('Temporal reports its own death, and comes back on the same port with its workflows', async () => {
  const settings = { ...options, port: await freePort(), headless: true };
  const first = await kept(startTemporal(settings));
  await temporal(first.address, startWorkflow);
  process.kill(runningPid(serverId('temporal'))!, 'SIGKILL');
  expect((await first.exited).message).toMatch(/^Temporal stopped \(SIGKILL\)/);
  await first.stop();

  await kept(startTemporal(settings));
  expect(await temporal(first.address, workflowStatus)).toBe('RUNNING');
});

test.each([
  ['its record', 'server-version', '99.0.0\n'],
  ['the log that 0.1.0 left', 'server.log', 'Temporal CLI 9.0.0 (Server 99.0.0, UI 9.0.0)\n'],
])('Temporal does not open a folder that a newer server wrote, going by %s', async (_, file, text) => {
  const { dataDir } = options;
  const folder = join(dataDir, 'temporal');
  const env = { TEMPORAL_CLI: await findTemporalCli({ progress: () => {} }) };
  await (await startTemporal({ ...options, headless: true })).stop();
  expect(readFileSync(join(folder, 'server-version'), 'utf8')).toMatch(/^1\.\d+\.\d+\n$/);
  rmSync(join(folder, 'server-version'));
  writeFileSync(join(folder, file), text);
  const database = readFileSync(join(folder, 'data/temporal.db'));

  const { code, stderr } = await runSitrep(['dev', '--data', dataDir], env);
  expect({ code, stderr }).toEqual({
    code: 2,
    stderr: expect.stringMatching(/Server 99.0.0, and .* has the older 1/),
  });
  expect(readFileSync(join(folder, 'data/temporal.db')).equals(database)).toBe(true);
  expect(readFileSync(join(folder, file), 'utf8')).toBe(text);
});

test('two stacks start at once, and a third on a folder in use is refused', async () => {
  const stacks = await Promise.all([
    kept(startStack(options)),
    kept(startStack({ ...options, dataDir: join(parent, 'other') })),
  ]);
  await expect(startStack(options)).rejects.toThrow('in use by another Sitrep');
  for (const stack of stacks) {
    // Each of these fails the second time on one server.
    await sql(stack.databaseUrl, 'create table once ()');
    await temporal(stack.temporalAddress, startWorkflow);
    expect((await fetch(stack.temporalUiUrl)).status).toBe(200);
  }
});

test('the servers end themselves when their owner is killed', async () => {
  const { owner, ids } = await startElsewhere();
  await expect(startStack(options)).rejects.toThrow(`in use by another Sitrep (process ${owner.pid})`);
  expect(ids.filter(runningPid)).toHaveLength(2);
  owner.kill('SIGKILL');
  await until('both servers to end', () => !ids.some(runningPid));
});

test.each(['the owner', 'everything'])(
  'a start straight after killing %s recovers the data',
  async (victim) => {
    const { owner, ids, databaseUrl, temporalAddress } = await startElsewhere();
    await sql(databaseUrl, 'create table notes as select 1 as note');
    await temporal(temporalAddress, startWorkflow);
    if (victim === 'everything') for (const id of ids) process.kill(runningPid(id)!, 'SIGKILL');
    owner.kill('SIGKILL');
    await once(owner, 'exit');

    const stack = await kept(startStack(options));
    expect(ids.filter(runningPid)).toEqual([]);
    expect(await sql(stack.databaseUrl, 'select note from notes')).toEqual([{ note: 1 }]);
    expect(await temporal(stack.temporalAddress, workflowStatus)).toBe('RUNNING');
  },
);

test('a stranger that now has a recorded pid is left alone, and a true orphan is stopped', async () => {
  const [stranger, orphan] = [0, 1].map(() => spawn('sleep', ['600'], { detached: true }));
  running.push({ stop: async () => [stranger, orphan].forEach((child) => child.kill()) });
  const reused = `${stranger.pid}-0123456789abcdef`;
  for (const name of ['postgres', 'temporal']) mkdirSync(inData(name, 'owners'), { recursive: true });
  writeFileSync(inData('postgres/server.id'), reused);
  writeFileSync(inData('postgres/owners', reused), '');
  writeFileSync(inData('temporal/server.id'), processId(orphan.pid!)!);

  await kept(startStack(options));
  expect([stranger.signalCode, orphan.signalCode]).toEqual([null, 'SIGINT']);
});

test('a first start that is given up leaves nothing running, and the next one works', async () => {
  const abort = new AbortController();
  const starting = startStack({ ...options, signal: abort.signal });
  await until('initdb to be under way', () => existsSync(inData('postgres/data.partial/PG_VERSION')));
  const initdb = serverId('postgres');
  abort.abort();
  await expect(starting).rejects.toThrow('aborted');
  expect(runningPid(initdb)).toBeUndefined();

  // What SIGKILL at the same moment would have left.
  for (const half of [
    'postgres/data.partial/PG_VERSION',
    'temporal/data/temporal.db',
    'temporal/first-start-unfinished',
  ]) {
    mkdirSync(resolve(inData(half), '..'), { recursive: true });
    writeFileSync(inData(half), '');
  }
  const stack = await kept(startStack(options));
  expect(await sql(stack.databaseUrl, 'select 1 as one')).toEqual([{ one: 1 }]);
  await temporal(stack.temporalAddress, startWorkflow);
});

test('a copy of a data folder starts, whoever the copy belongs to', async () => {
  const first = await kept(startPostgres(options));
  await sql(first.url, 'create table notes as select 1 as note');
  await first.stop();
  execFileSync('cp', ['-R', options.dataDir, join(parent, 'copy')]);
  const { url } = await kept(startPostgres({ ...options, dataDir: join(parent, 'copy') }));
  expect(await sql(url, 'select note from notes')).toEqual([{ note: 1 }]);
});

test('a data folder that is a file is wrong input', async () => {
  writeFileSync(options.dataDir, '');
  await expect(startStack(options)).rejects.toMatchObject({ name: 'InputError' });
});
