// Makes examples/incidents again from the running shop: record.js [scenario…]
import { execFile, spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { cpSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { z } from 'zod';
import { ApiClient } from '../../cli/api-client.ts';
import { packageRoot } from '../../cli/package.ts';
import { freePort } from '../../cli/stack/ports.ts';
import { MINUTE, SECOND } from '../../domain/time.ts';
import { startMonitoring } from './monitoring.ts';
import { SCENARIOS, type Scenario } from './scenarios.ts';
import { Shop, type SitrepAddress } from './shop.ts';

const SITREP = join(packageRoot, 'dist/cli/main.js');
/** Two minutes before the fault, and the time that an alert takes to fire. */
const LOOKBACK = 135 * SECOND;
/** Longer than the lookback, which leaves the processes' first, busy seconds out of the recording. */
const BASELINE = LOOKBACK + 20 * SECOND;
const AFTERMATH = 20 * SECOND;

const Incidents = z.object({ incidents: z.array(z.object({ id: z.string() })) });

async function record(name: string, scenario: Scenario): Promise<void> {
  const dir = mkdtempSync(join(tmpdir(), 'sitrep-record-'));
  const [port, prometheus, alertmanager] = await Promise.all([freePort(), freePort(), freePort()]);
  const sitrep = { url: `http://127.0.0.1:${port}`, token: randomUUID() };
  const env = {
    PATH: process.env.PATH,
    HOME: process.env.HOME,
    TEMPORAL_CLI: process.env.TEMPORAL_CLI,
    SITREP_TOKEN: sitrep.token,
  };
  const config = join(dir, 'sitrep.yaml');
  const sources = [
    { type: 'prometheus', url: `http://127.0.0.1:${prometheus}` },
    { type: 'files', paths: [scenario.logsUnavailable ? 'not-mounted/*.log' : 'logs/*.log'] },
  ];
  writeJson(config, { sources, triage: { lookback: `${LOOKBACK}ms` } });

  const cleanups: (() => unknown)[] = [() => rmSync(dir, { recursive: true, force: true })];
  try {
    const args = [SITREP, 'dev', '--data', join(dir, 'sitrep'), '--port', String(port), '--config', config];
    const dev = spawn(process.execPath, args, { env, stdio: ['ignore', 'ignore', 'inherit'] });
    const ended = once(dev, 'exit');
    cleanups.push(() => dev.kill() && ended);
    await waitFor('Sitrep', async () => (await fetch(`${sitrep.url}/readyz`)).ok);

    const shop = await Shop.start(join(dir, 'logs'), sitrep);
    cleanups.push(() => shop.stop());
    const monitoring = await startMonitoring(dir, { prometheus, alertmanager }, shop.state(), sitrep);
    cleanups.push(() => monitoring.stop());
    const stage = { shop, alertmanagerUrl: monitoring.alertmanagerUrl };

    console.error(`${name}: recording the baseline`);
    await sleep(BASELINE);
    if (await firstIncident(sitrep))
      throw new Error(`${name}: an alert fired before the fault; the machine is too busy`);
    await scenario.prepare?.(stage);
    const startedAt = scenario.truth.service === null ? undefined : new Date().toISOString();
    await scenario.begin?.(stage);
    const incident = await waitFor('an alert', () => firstIncident(sitrep));
    await scenario.afterAlert?.(stage);
    await sleep(AFTERMATH);

    const captured = join(dir, 'captured');
    await promisify(execFile)(
      process.execPath,
      [SITREP, 'capture', incident, '--url', sitrep.url, '--out', captured],
      { env },
    );
    writeJson(join(captured, 'truth.json'), { ...scenario.truth, startedAt });
    const out = join(packageRoot, 'examples/incidents', name);
    rmSync(out, { recursive: true, force: true });
    cpSync(captured, out, { recursive: true });
    console.log(out);
  } finally {
    for (const cleanup of cleanups.reverse()) await cleanup();
  }
}

async function firstIncident({ url, token }: SitrepAddress): Promise<string | undefined> {
  return (await new ApiClient(url, token).get(['api', 'incidents'], Incidents)).incidents[0]?.id;
}

async function waitFor<Value>(what: string, probe: () => Promise<Value | undefined>): Promise<Value> {
  for (const deadline = Date.now() + 2 * MINUTE; Date.now() < deadline; await sleep(SECOND / 2)) {
    const value = await probe().catch(() => undefined);
    if (value) return value;
  }
  throw new Error(`Gave up waiting for ${what}`);
}

function writeJson(file: string, value: object): void {
  writeFileSync(file, `${JSON.stringify(value, null, 2)}\n`);
}

const all = new Map(Object.entries(SCENARIOS));
for (const name of process.argv.length > 2 ? process.argv.slice(2) : all.keys()) {
  const scenario = all.get(name);
  if (!scenario) throw new Error(`There is no scenario ${name}. Choose from: ${[...all.keys()].join(', ')}`);
  await record(name, scenario);
}
