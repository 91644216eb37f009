// The example rules and dashboard, on a real Prometheus that scrapes a real API and worker. Grafana itself is not run.
import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { parse } from 'yaml';
import { serve } from '../../cli/stack/child.ts';
import { freePort } from '../../cli/stack/ports.ts';
import { bodyOf, firing } from '../support/alerts.ts';
import { folderWith } from '../support/folder-with.ts';
import { createInstallation } from '../support/installation.ts';
import { alertBody, citeTheLatency, recordIncident } from '../support/model-incident.ts';
import { useScriptedModels } from '../support/scripted-model.ts';
import { writeConfig } from '../support/sitrep.ts';
import { useStandIns } from '../support/stand-in.ts';
import { until } from '../support/until.ts';

const RULES = resolve('examples/sitrep-rules.yaml');
const [startStandIn, startModel] = [useStandIns(), useScriptedModels()];

const panelQueries: string[] = JSON.parse(readFileSync('examples/sitrep-dashboard.json', 'utf8'))
  .panels.flatMap(({ targets }) => targets)
  .map(({ expr }) => expr.replaceAll('$job', 'sitrep').replaceAll('$__rate_interval', '1m'));
/** What each rule measures, without its threshold. */
const ruleQueries: string[] = parse(readFileSync(RULES, 'utf8')).groups[0].rules.map(({ expr }) =>
  expr.replace(/ (>|==) [\d.]+/, ''),
);

async function startPrometheus(ports: number[]) {
  const folder = folderWith();
  const config = writeConfig(folder, {
    global: { scrape_interval: '500ms', evaluation_interval: '500ms' },
    rule_files: [RULES],
    scrape_configs: [
      { job_name: 'sitrep', static_configs: [{ targets: ports.map((port) => `127.0.0.1:${port}`) }] },
    ],
  });
  const address = `127.0.0.1:${await freePort()}`;
  const args = [`--config.file=${config}`, `--web.listen-address=${address}`];
  const command = { name: 'Prometheus', file: 'prometheus', args, folder, cwd: folder, signal: undefined };
  const { stop } = await serve(command, (log) => log.includes('Server is ready'));
  async function query(query: string) {
    const response = await fetch(`http://${address}/api/v1/query?${new URLSearchParams({ query })}`);
    return (await response.json()).data.result;
  }
  return { stop, query };
}

test('every panel and rule finds data, and a dead worker raises its alert', async () => {
  // One run loops and is flagged, one makes a claim, and a source refuses: so that every metric has a reason to exist.
  const call: [string, unknown] = ['query_logs', { services: ['nowhere'], from: null, to: null }];
  let loops = true;
  const model = await startModel((seen) => (loops ? { calls: [call, call, call] } : citeTheLatency(seen)));
  const [receiver, refusing] = await Promise.all(
    [204, 403].map((status) => startStandIn(() => ({ status }))),
  );
  const workerPort = await freePort();
  const installation = await createInstallation(
    {
      sources: [
        { type: 'recording', path: await recordIncident(), environments: ['prod*'], fallback: true },
        { type: 'victorialogs', url: refusing.url, environments: ['staging'] },
      ],
      notes: [{ type: 'webhook', url: receiver.url, secret: 'a-secret-to-sign-with' }],
      server: { workerPort },
      triage: { lookAgainAfter: [] },
    },
    { env: { OPENAI_BASE_URL: model.baseUrl, SITREP_MODEL: 'gpt-6-luna' } },
  );
  let prometheus: Awaited<ReturnType<typeof startPrometheus>> | undefined;
  try {
    const [api, worker] = await Promise.all([installation.startApi(), installation.startWorker()]);
    const { query } = (prometheus = await startPrometheus([api.port, workerPort]));

    const looping = await api.alert(alertBody);
    await until('the flag', async () => (await api.incident(looping)).reviews[0]);
    loops = false;
    await api.alert(
      bodyOf({ ...alertBody.alerts[0], labels: { alertname: 'Slow', service: 'web', env: 'prod-eu' } }),
    );
    await api.alert(bodyOf(firing('web', { labels: { env: 'staging' } })));

    await until('data for every query', async () => {
      const queries = [...panelQueries, ...ruleQueries];
      const results = await Promise.all(queries.map(query));
      expect(queries.filter((_, index) => results[index].length === 0)).toEqual([]);
      return true;
    });
    const down = 'ALERTS{alertname="SitrepDown", instance!=""}';
    expect(await query(down)).toEqual([]);
    await worker.stop('SIGKILL');
    const { metric } = await until('the alert', async () => (await query(down))[0]);
    expect(metric.instance).toBe(`127.0.0.1:${workerPort}`);
  } finally {
    await Promise.all([prometheus?.stop(), installation.close()]);
  }
}, 300_000);
