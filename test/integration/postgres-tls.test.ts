import { execFileSync } from 'node:child_process';
import { chmodSync, chownSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { startPostgres } from '../../cli/stack/index.ts';
import { openDatabase } from '../../db/database.ts';
import { runSitrep, scratchDir } from '../support/sitrep.ts';
import { until } from '../support/until.ts';

const dataDir = scratchDir();
const data = join(dataDir, 'postgres/data');
let postgres: Awaited<ReturnType<typeof startPostgres>>;

async function query(parameters: string, sql = 'SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()') {
  const database = openDatabase(`${postgres.url}?${parameters}`, 1);
  return database.query(sql).finally(() => database.close());
}

beforeAll(async () => {
  postgres = await startPostgres({ dataDir, progress: () => {} });
  const args = 'req -x509 -newkey rsa:2048 -nodes -keyout server.key -out server.crt -subj /CN=db';
  execFileSync('openssl', [...args.split(' '), '-addext', 'subjectAltName=IP:127.0.0.1,DNS:localhost'], {
    cwd: data,
    stdio: 'ignore',
  });
  const { uid, gid } = statSync(data);
  chownSync(join(data, 'server.key'), uid, gid);
  chmodSync(join(data, 'server.key'), 0o600);
  await query('', 'ALTER SYSTEM SET ssl = on');
  await query('', 'SELECT pg_reload_conf()');
  await until('TLS', () => query('sslmode=no-verify').catch(() => false));
});
afterAll(async () => {
  await postgres?.stop();
  rmSync(dataDir, { recursive: true, force: true });
});

test('a private CA is explained, on serving and on migrating', async () => {
  const remedies = /certificate was refused.*sslrootcert.*uselibpqcompat=true/;
  await expect(query('sslmode=verify-full')).rejects.toThrow(remedies);
  const { code, stderr } = await runSitrep(['migrate'], { DATABASE_URL: `${postgres.url}?sslmode=require` });
  expect({ code, stderr }).toEqual({ code: 1, stderr: expect.stringMatching(remedies) });
});

test.each([`sslmode=verify-full&sslrootcert=${data}/server.crt`, 'sslmode=require&uselibpqcompat=true'])(
  'each remedy gives an encrypted connection (%#)',
  async (parameters) => {
    expect(await query(parameters)).toEqual([{ ssl: true }]);
  },
);

test('a server without TLS is explained', async () => {
  const { stderr } = await runSitrep(['migrate'], {
    DATABASE_URL: `${process.env.TEST_DATABASE_URL}?sslmode=prefer`,
  });
  expect(stderr).toContain('use sslmode=disable');
});
