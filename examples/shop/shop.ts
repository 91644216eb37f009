import { type ChildProcess, fork } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { request } from 'undici';
import { ApiClient } from '../../cli/api-client.ts';
import { InputError } from '../../domain/errors.ts';
import { SECOND } from '../../domain/time.ts';
import { CATALOG, ENVIRONMENT, type Fault, type Orders, type Release, ServiceName } from './catalog.ts';

const ORDERS_PER_SECOND = 10;

export interface SitrepAddress {
  url: string;
  token: string;
}

interface Running {
  child: ChildProcess;
  url: string;
  release: Release;
  earlier: Release[];
  fault: Fault;
}

export interface ShopState {
  rollbacks: number;
  services: Record<string, { url: string; version: string; fault: Fault }>;
}

/** The services' processes, their customers, and what an operator can do to them. */
export class Shop {
  readonly #services: Record<ServiceName, Running>;
  readonly #sitrep: ApiClient;
  readonly #load: NodeJS.Timeout;
  #rollbacks = 0;

  static async start(logDir: string, sitrep: SitrepAddress): Promise<Shop> {
    mkdirSync(logDir, { recursive: true });
    const started = await Promise.all(
      ServiceName.options.map(async (name) => [name, await launch(name, logDir)]),
    );
    return new Shop(Object.fromEntries(started) as Record<ServiceName, Running>, sitrep);
  }

  private constructor(services: Record<ServiceName, Running>, sitrep: SitrepAddress) {
    this.#services = services;
    this.#sitrep = new ApiClient(sitrep.url, sitrep.token);
    for (const name of ServiceName.options) this.#instruct(name);
    // Customers keep coming however slow the shop is, and one who cannot connect just leaves.
    this.#load = setInterval(() => {
      request(services.storefront.url, { method: 'POST' })
        .then(({ body }) => body.dump())
        .catch(() => {});
    }, SECOND / ORDERS_PER_SECOND);
  }

  state(): ShopState {
    const services = Object.entries(this.#services).map(
      ([name, { url, release, fault }]) => [name, { url, version: release.version, fault }] as const,
    );
    return { rollbacks: this.#rollbacks, services: Object.fromEntries(services) };
  }

  /** The release takes traffic `rolloutMs` after Sitrep was told of it. */
  async deploy(name: ServiceName, release: Release, rolloutMs = 0): Promise<void> {
    const service = this.#services[name];
    service.earlier.push(service.release);
    await this.#release(name, release, rolloutMs);
  }

  /** Every call counts, even one with nothing to undo, so that a test can tell one rollback from two. */
  async rollback(name: ServiceName): Promise<void> {
    this.#rollbacks++;
    const release = this.#services[name].earlier.pop();
    if (!release) throw new InputError(`${name} has no earlier release`);
    await this.#release(name, release);
  }

  setFault(name: ServiceName, fault: Fault): void {
    this.#services[name].fault = fault;
    this.#instruct(name);
  }

  stop(): void {
    clearInterval(this.#load);
    for (const { child } of Object.values(this.#services)) child.kill();
  }

  async #release(name: ServiceName, release: Release, rolloutMs = 0): Promise<void> {
    const service = this.#services[name];
    const body = {
      service: name,
      version: release.version,
      previousVersion: service.release.version,
      time: new Date().toISOString(),
      environment: ENVIRONMENT,
    };
    service.release = release;
    await this.#sitrep.send(['webhooks', 'deploys'], { body }).catch((error: Error) => {
      console.error(`${name} is on ${release.version}, but Sitrep was not told: ${error.message}`);
    });
    await sleep(rolloutMs);
    this.#instruct(name);
  }

  #instruct(name: ServiceName): void {
    const { child, release, fault } = this.#services[name];
    const urls = Object.fromEntries(
      CATALOG[name].calls.map((callee) => [callee, this.#services[callee].url]),
    );
    if (child.connected) child.send({ release, fault, urls } satisfies Orders);
  }
}

async function launch(name: ServiceName, logDir: string): Promise<Running> {
  // A small young generation keeps memory level, where V8 would grow it in steps for minutes.
  const child = fork(new URL('service.js', import.meta.url), [name, join(logDir, `${name}.log`)], {
    execArgv: ['--max-semi-space-size=1'],
  });
  const ended = once(child, 'exit').then(() => Promise.reject(new Error(`${name} did not start`)));
  const [port] = (await Promise.race([once(child, 'message'), ended])) as [number];
  const release = { version: CATALOG[name].version, bad: false };
  return { child, url: `http://127.0.0.1:${port}`, release, earlier: [], fault: 'none' };
}
