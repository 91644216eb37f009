import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { findTemporalCli, freePort } from '../../cli/stack/index.ts';
import { TOKEN, apiAt, scratchDir, startDev } from './sitrep.ts';
import { until } from './until.ts';

const BASELINE_SAMPLES = 30;

/**
 * `sitrep dev`, and the shop with its real Prometheus and Alertmanager. `settings` is given the shop's URLs,
 * for actions that call them, and is merged into sitrep.yaml. With `jaeger`, the shop sends it spans and Sitrep reads them.
 */
export async function startShop(
  settings: (urls: ShopUrls) => object = () => ({}),
  jaeger?: { url: string; zipkinUrl: string },
) {
  const dir = scratchDir();
  const [port, prometheusPort, alertmanagerPort] = await Promise.all([freePort(), freePort(), freePort()]);
  const urls = {
    control: `http://127.0.0.1:${port}`,
    prometheus: `http://127.0.0.1:${prometheusPort}`,
    alertmanager: `http://127.0.0.1:${alertmanagerPort}`,
  };
  const sources = [
    { type: 'prometheus', url: urls.prometheus },
    { type: 'files', paths: [join(dir, 'logs/*.log')] },
    ...(jaeger ? [{ type: 'jaeger', url: jaeger.url }] : []),
  ];
  const tracing = jaeger && {
    OTEL_TRACES_EXPORTER: 'zipkin',
    OTEL_EXPORTER_ZIPKIN_ENDPOINT: jaeger.zipkinUrl,
    OTEL_BSP_SCHEDULE_DELAY: '500',
  };
  const dataDir = join(dir, 'sitrep');
  const sitrep = await startDev({ settings: { sources, ...settings(urls) }, dataDir });

  const flags = {
    sitrep: sitrep.url,
    data: dir,
    port,
    'prometheus-port': prometheusPort,
    'alertmanager-port': alertmanagerPort,
  };
  const child = spawn(
    process.execPath,
    ['dist/examples/shop/main.js', ...Object.entries(flags).map(([name, value]) => `--${name}=${value}`)],
    {
      env: { PATH: process.env.PATH, SITREP_TOKEN: TOKEN, ...tracing },
      stdio: ['ignore', 'ignore', 'inherit'],
    },
  );
  const ended = once(child, 'exit');
  async function stop() {
    child.kill();
    await Promise.all([ended, sitrep.stop()]);
    rmSync(dir, { recursive: true, force: true });
  }

  const control = apiAt(urls.control, 'none');
  try {
    await until('the shop', async () => child.exitCode !== null || control.get('/state'));
    if (child.exitCode !== null) throw new Error('The shop did not start');
  } catch (error) {
    await stop();
    throw error;
  }

  return {
    sitrep,
    urls,
    /** `post('/deploy' | '/rollback' | '/fault', …)` and `get('/state')`. */
    control,
    stop,
    /** Runs the real `temporal` command against this Sitrep's server, and gives its output. */
    async temporal(...args: string[]) {
      const [, port] = /Server: +\S+:(\d+)$/m.exec(
        readFileSync(join(dataDir, 'temporal/server.log'), 'utf8'),
      )!;
      const cli = await findTemporalCli({ progress: console.error });
      const where = ['--address', `127.0.0.1:${port}`, '--env-file', '/dev/null'];
      return (await promisify(execFile)(cli, [...args, ...where], { env: { HOME: dataDir } })).stdout;
    },
    /** Waits until Prometheus has seen enough of the healthy shop. */
    baseline() {
      const query = new URLSearchParams({ query: `min(count_over_time(up[5m])) >= ${BASELINE_SAMPLES}` });
      const prometheus = apiAt(urls.prometheus, 'none');
      return until(
        'a baseline',
        async () => (await prometheus.get(`/api/v1/query?${query}`)).body.data.result[0],
        90_000,
      );
    },
    /** The first incident, once it has a brief. */
    async incident() {
      const { id } = await until(
        'an incident',
        async () => (await sitrep.get('/api/incidents')).body.incidents[0],
      );
      return sitrep.briefed(id);
    },
  };
}

type ShopUrls = Record<'control' | 'prometheus' | 'alertmanager', string>;
