// The file as Compose itself reads it. No Docker engine is needed, and no container is started.
import { spawnSync } from 'node:child_process';

const SECRETS = { POSTGRES_PASSWORD: 'p'.repeat(48), SITREP_TOKEN: 't'.repeat(48) };

function composeConfig(variables: Record<string, string>) {
  const args = ['--env-file', '/dev/null', 'config', '--format', 'json'];
  return spawnSync('docker-compose', args, {
    env: { PATH: process.env.PATH, ...variables },
    encoding: 'utf8',
  });
}

test('Compose accepts the file without a warning, and hands the secrets on', () => {
  const { status, stdout, stderr } = composeConfig(SECRETS);
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  const { services } = JSON.parse(stdout);
  for (const role of ['api', 'worker', 'migrate']) {
    expect(services[role].command).toEqual([role]);
    expect(services[role].environment).toMatchObject({
      SITREP_TOKEN: SECRETS.SITREP_TOKEN,
      DATABASE_URL: `postgres://sitrep:${SECRETS.POSTGRES_PASSWORD}@postgres:5432/sitrep`,
    });
  }
});

test.each(Object.keys(SECRETS))('without %s, Compose says how to make one', (name) => {
  const { status, stderr } = composeConfig({ ...SECRETS, [name]: '' });
  expect(status).not.toBe(0);
  expect(stderr).toMatch(new RegExp(`${name}.*openssl rand`));
});
