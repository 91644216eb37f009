import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { serve } from '../../../cli/stack/child.ts';
import { freePort } from '../../../cli/stack/ports.ts';

const LISTENERS = [
  'query.http-server.host-port',
  'collector.zipkin.host-port',
  'query.grpc-server.host-port',
  'admin.http.host-port',
  'collector.grpc-server.host-port',
  'collector.http-server.host-port',
  'http-server.host-port',
  'processor.jaeger-binary.server-host-port',
  'processor.jaeger-compact.server-host-port',
  'processor.zipkin-compact.server-host-port',
];

/** A real Jaeger, in memory, which takes spans in Zipkin's format at `zipkinUrl`. */
export async function startJaeger(folder: string) {
  const addresses = await Promise.all(LISTENERS.map(async () => `127.0.0.1:${await freePort()}`));
  const args = LISTENERS.map((flag, at) => `--${flag}=${addresses[at]}`);
  const installed = join(process.env.SITREP_TEST_TOOLS ?? '', 'bin/jaeger-all-in-one');
  const file = existsSync(installed) ? installed : 'jaeger-all-in-one';
  // It would otherwise trace its own queries, to a port that is not its own.
  const env = { PATH: process.env.PATH, JAEGER_DISABLED: 'true' };
  const command = { name: 'Jaeger', file, args, env, folder, cwd: folder, signal: undefined };
  const { stop } = await serve(command, (log) => log.includes('"status":"ready"'));
  return { url: `http://${addresses[0]}`, zipkinUrl: `http://${addresses[1]}/api/v2/spans`, stop };
}
