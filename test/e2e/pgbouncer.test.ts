import { chmodSync } from 'node:fs';
import { serve } from '../../cli/stack/child.ts';
import { freePort } from '../../cli/stack/index.ts';
import { openDatabase } from '../../db/database.ts';
import { bodyOf, firing, resolved } from '../support/alerts.ts';
import { folderWith } from '../support/folder-with.ts';
import { createInstallation } from '../support/installation.ts';
import { runSitrep } from '../support/sitrep.ts';
import { startStandIn } from '../support/stand-in.ts';
import { badDeploy } from '../support/telemetry.ts';
import { until } from '../support/until.ts';

let pooler: { url: string; stop(): Promise<void> };

/** Transaction pooling over few connections, taken in turn, so that no client keeps to one. */
beforeAll(async () => {
  const url = new URL(process.env.TEST_DATABASE_URL!);
  const port = await freePort();
  const folder = folderWith({
    'users.txt': `"${url.username}" "${decodeURIComponent(url.password)}"`,
    'pgbouncer.ini': `
      [databases]
      * = host=${url.hostname} port=${url.port}
      [pgbouncer]
      listen_addr = 127.0.0.1
      listen_port = ${port}
      unix_socket_dir =
      auth_type = scram-sha-256
      auth_file = users.txt
      pool_mode = transaction
      default_pool_size = 4
      server_round_robin = 1`.replace(/^ +/gm, ''),
  });
  chmodSync(folder, 0o755);
  const args = [...(process.getuid?.() === 0 ? ['--user', 'nobody'] : []), 'pgbouncer.ini'];
  // Debian keeps it where only root's PATH looks.
  const env = { PATH: `${process.env.PATH}:/usr/sbin` };
  const command = { name: 'PgBouncer', file: 'pgbouncer', args, env, folder, cwd: folder, signal: undefined };
  const { stop } = await serve(command, (log) => log.includes('process up'));
  url.port = String(port);
  pooler = { url: url.href, stop };
});
afterAll(() => pooler?.stop());

test('under load, `sitrep migrate` applies once however many run, and leaves no lock for the next', async () => {
  const server = openDatabase(pooler.url, 1);
  await server.query('CREATE DATABASE pooled').finally(() => server.close());
  const url = Object.assign(new URL(pooler.url), { pathname: '/pooled' }).href;
  const database = openDatabase(url, 6);
  let isLoaded = true;
  const load = Array.from({ length: 6 }, async () => {
    while (isLoaded) await database.query('SELECT pg_sleep(0.01)');
  });
  const migrate = () => runSitrep(['migrate'], { DATABASE_URL: url });
  try {
    const runs = [...(await Promise.all([migrate(), migrate()])), await migrate()];
    expect(runs).toMatchObject(Array(3).fill({ code: 0 }));
    expect(runs.filter(({ stdout }) => stdout.includes('0001'))).toHaveLength(1);
    const locks = await database.query(
      `SELECT FROM pg_locks JOIN pg_database db ON db.oid = database WHERE locktype = 'advisory' AND datname = 'pooled'`,
    );
    expect(locks).toEqual([]);
  } finally {
    isLoaded = false;
    await Promise.all(load).finally(() => database.close());
  }
});

test('the service takes alerts to briefs, an approved change and their end', async () => {
  const target = await startStandIn(() => ({ json: {} }));
  const settings = {
    sources: [await badDeploy(folderWith())],
    actions: [
      { name: 'rollback', type: 'hook', rollback: true, url: target.url, secret: 'a-secret-to-sign-with' },
    ],
    approvals: { dryRun: false, checkRecoveryAfter: '1ms' },
    triage: { lookAgainAfter: [] },
  };
  const installation = await createInstallation(settings, { postgresUrl: pooler.url });
  try {
    const [api] = await Promise.all([installation.startApi(), installation.startWorker()]);
    const alerts = ['a', 'b', 'c', 'd', 'e'].map((env) => firing('checkout', { labels: { env } }));
    // Each three times at once, which intake's locks must make one.
    const ids = [
      ...new Set(
        await Promise.all([...alerts, ...alerts, ...alerts].map((alert) => api.alert(bodyOf(alert)))),
      ),
    ];
    expect(ids).toHaveLength(alerts.length);

    const statusIs = (id: string, status: string) => async () =>
      (await api.incident(id)).actions[0].status === status;
    for (const id of ids) await until('a proposal', statusIs(id, 'pending'));
    await Promise.all([1, 2].map(() => api.post(`/api/incidents/${ids[0]}/actions/rollback-1/approve`)));
    await until('the change', statusIs(ids[0], 'done'));
    expect(target.requests).toHaveLength(1);

    await api.alert(bodyOf(...alerts.map(resolved)));
    for (const id of ids) {
      const { workflowId } = await api.incident(id);
      expect(await installation.temporal.workflow.getHandle(workflowId).result()).toBe('resolved');
    }
    const { stdout } = await runSitrep(['doctor'], installation.env);
    expect(stdout).toMatch(/^ok +postgres /m);
    expect(stdout).toMatch(/^ok +incidents +0 open, and every invariant holds$/m);
    // Retries would hide a statement that the pooler breaks.
    expect(installation.logs()).not.toContain('Postgres is unavailable');
  } finally {
    await Promise.all([installation.close(), target.close()]);
  }
});
