import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { request } from 'undici';
import { z } from 'zod';
import { freePort } from '../../cli/stack/index.ts';
import { errorMessage } from '../../domain/errors.ts';
import { MINUTE, toIso } from '../../domain/time.ts';
import { waitFor } from '../service/measure.ts';
import { alertBody } from '../service/rig.ts';
import { REPORT_USAGE, usageIn } from '../usage.ts';
import { json, write } from './content.ts';
import { CAPPED_COMMAND, check, CLEAN_ENV, type Trial } from './trial.ts';

export const TOKEN = 'a-token-for-the-benchmark';
const Accepted = z.object({ incidents: z.tuple([z.string()]) });

/** `standIn` is a server on loopback that says what `Dev.answer` gives it. */
type Settings = (standIn: string) => object;

export interface ServedLimit {
  what?: string;
  limit: number;
  /** How far past the limit the second input is, where one more cannot be told apart. */
  step?: number;
  /** Gives what came of an input of this size, to be matched by `within` and `past`. */
  attempt: (dev: Dev, amount: number) => Promise<string>;
  within: RegExp;
  past: RegExp;
}

/** A running `sitrep dev`, whose one source is `logs/*.log` in its folder unless the settings have others. */
export class Dev {
  readonly url: string;
  readonly folder: string;
  /** The stand-in's body for a request. Without one it never answers. */
  answer: (url: URL) => string | undefined = () => undefined;

  constructor(url: string, folder: string) {
    this.url = url;
    this.folder = folder;
  }

  /** The status, a space and the body. */
  async send(path: string, body?: string | Buffer, token = TOKEN): Promise<string> {
    const headers = { authorization: `Bearer ${token}` };
    const answer = await request(this.url + path, { method: body ? 'POST' : 'GET', headers, body });
    return `${answer.statusCode} ${await answer.body.text()}`;
  }

  async read<Body>(schema: z.ZodType<Body>, path: string, body?: string): Promise<Body> {
    const said = await this.send(path, body);
    if (!said.startsWith('20')) throw new Error(said);
    return schema.parse(JSON.parse(said.slice('200 '.length)));
  }

  /** Posts a body with one group of alerts, and gives the path of its incident. */
  async post(body: unknown): Promise<string> {
    const { incidents } = await this.read(Accepted, '/webhooks/alertmanager', json(body));
    return `/api/incidents/${incidents[0]}`;
  }

  /** The path of a new incident, once it has a brief. */
  async triage(service: string, labels = {}): Promise<string> {
    const incident = await this.post(alertBody({ service, ...labels }, toIso(Date.now() - MINUTE)));
    await waitFor(async () => (await this.send(`${incident}/brief.txt`)).startsWith('200'), 250);
    return incident;
  }
}

/** One process tries these limits in turn, so they share a peak. A limit on something large goes alone. */
export function served(name: string, limits: ServedLimit[], settings?: Settings): Trial {
  const run: Trial['run'] = () =>
    withDev(settings, async (dev) => {
      for (const { what = '', limit, step = 1, attempt, within, past } of limits) {
        const at = await attempt(dev, limit);
        check('at', within.test(at) && !past.test(at), `${what} ${at}`);
        const beyond = await attempt(dev, limit + step);
        check('past', past.test(beyond), `${what} ${beyond}`);
      }
      await waitFor(async () => (await dev.send('/readyz')).startsWith('200'));
    });
  return { name, run };
}

async function withDev(
  settings: Settings | undefined,
  work: (dev: Dev) => Promise<void>,
): Promise<{ megabytes: number }> {
  const port = await freePort();
  const dev = new Dev(`http://127.0.0.1:${port}`, mkdtempSync(join(tmpdir(), 'sitrep-limits-')));
  const standIn = createServer(({ url = '' }, response) => {
    const body = dev.answer(new URL(url, 'http://127.0.0.1'));
    if (body !== undefined) response.writeHead(200, { 'content-type': 'application/json' }).end(body);
  });
  await once(standIn.listen(0, '127.0.0.1'), 'listening');
  const own = settings?.(`http://127.0.0.1:${(standIn.address() as AddressInfo).port}`);
  write(join(dev.folder, 'sitrep.yaml'), [
    json({ sources: [{ type: 'files', paths: ['logs/*.log'] }], ...own }),
  ]);

  const child = spawn(process.execPath, [...REPORT_USAGE, ...CAPPED_COMMAND, 'dev', '--port', String(port)], {
    cwd: dev.folder,
    env: { ...CLEAN_ENV, SITREP_TOKEN: TOKEN },
  });
  const closed = once(child, 'close');
  let [stdout, stderr] = ['', ''];
  child.stdout.on('data', (text: Buffer) => void (stdout += text.toString()));
  child.stderr.on('data', (text: Buffer) => void (stderr += text.toString()));
  let failure: unknown;
  try {
    await waitFor(() => stdout.includes('is running') || child.exitCode !== null);
    await work(dev);
  } catch (error) {
    failure = error;
  }
  standIn.close().closeAllConnections();
  child.kill();
  await closed;
  rmSync(dev.folder, { recursive: true, force: true, maxRetries: 5 });
  if (stderr.includes('out of memory')) throw new Error('it ran out of memory');
  if (failure) throw new Error(`${errorMessage(failure)}\n${stderr.slice(-600)}`);
  return usageIn(stderr);
}
