import { execFileSync } from 'node:child_process';
import { chownSync, cpSync, mkdirSync, readdirSync, realpathSync, symlinkSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { serve } from '../../cli/stack/child.ts';
import { freePort } from '../../cli/stack/ports.ts';

const NOBODY = 65534;

/** A real OpenSearch, from conda-forge's package. It refuses root, so under root `nobody` must be able to read that. */
export async function startOpenSearch(folder: string) {
  const program = realpathSync(execFileSync('which', ['opensearch'], { encoding: 'utf8' }).trim());
  const installed = resolve(program, '../..');

  // A home of its own, since the server writes to it and the package lacks `plugins`.
  for (const name of ['lib', 'agent', 'modules']) symlinkSync(join(installed, name), join(folder, name));
  cpSync(join(installed, 'config'), join(folder, 'config'), { recursive: true });
  for (const name of ['plugins', 'logs', 'tmp']) mkdirSync(join(folder, name));
  const user = process.getuid?.() === 0 ? { uid: NOBODY, gid: NOBODY } : undefined;
  if (user)
    for (const name of ['.', ...readdirSync(folder).filter((one) => /config|logs|tmp/.test(one))])
      chownSync(join(folder, name), user.uid, user.gid);

  const port = await freePort();
  const settings = {
    'discovery.type': 'single-node',
    'network.host': '127.0.0.1',
    'http.port': port,
    'transport.port': await freePort(),
    'cluster.routing.allocation.disk.threshold_enabled': false,
  };
  const env = {
    PATH: process.env.PATH,
    OPENSEARCH_HOME: folder,
    OPENSEARCH_TMPDIR: join(folder, 'tmp'),
    OPENSEARCH_JAVA_HOME: resolve(installed, '../../lib/jvm'),
    OPENSEARCH_JAVA_OPTS: '-Xms512m -Xmx512m -XX:TieredStopAtLevel=1 -XX:-AlwaysPreTouch',
  };
  const args = Object.entries(settings).map(([name, value]) => `-E${name}=${value}`);
  const command = {
    name: 'OpenSearch',
    file: program,
    args,
    env,
    folder,
    cwd: folder,
    signal: undefined,
    ...user,
  };
  const { stop } = await serve(
    command,
    (log) => /recovered \[0\] indices/.test(log) && /\] started/.test(log),
  );
  const url = `http://127.0.0.1:${port}`;

  async function send(method: string, path: string, body: string, type = 'application/json') {
    const response = await fetch(`${url}/${path}`, { method, headers: { 'content-type': type }, body });
    const text = await response.text();
    if (!response.ok || text.includes('"errors":true')) {
      throw new Error(`OpenSearch answered ${response.status}: ${text.slice(0, 1000)}`);
    }
  }

  /** Makes an index, and fills it through the bulk API as shippers do. */
  async function fill(index: string, documents: object[], mappings: object = {}) {
    await send('PUT', index, JSON.stringify({ mappings, settings: { number_of_replicas: 0 } }));
    const lines = documents.map((document) => `{"create":{}}\n${JSON.stringify(document)}\n`);
    await send('POST', `${index}/_bulk?refresh=true`, lines.join(''), 'application/x-ndjson');
  }
  return { url, stop, fill };
}
