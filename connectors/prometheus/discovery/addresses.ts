import { isIP } from 'node:net';

export const LOOPBACK = 'localhost';

export interface Address {
  host: string;
  port?: string;
}

const MAX_ADDRESS = 500;
const ADDRESS = /^(?:([a-z][a-z\d+]*):\/{2,3})?(?:[^@/]*@)?(\[[\da-f:]+\]|[\w.-]+)(?::(\d+))?(?:[/?].*)?$/i;
const DEFAULT_PORTS: Record<string, string> = { http: '80', https: '443' };
/** Below these, a name's first part is a service of one's own. Elsewhere `api.stripe.com` would be taken for `api`. */
const PRIVATE_DOMAIN = /\.(?:svc|local|localdomain|internal|consul|lan)$/;

/** Reads `host`, `host:port` or a URL. */
export function parseAddress(text: string): Address | undefined {
  if (isIP(text) === 6) return { host: text === '::1' ? LOOPBACK : text };
  const [, scheme = '', written, port] = (text.length <= MAX_ADDRESS && ADDRESS.exec(text)) || [];
  if (written === undefined) return undefined;
  const host = written.toLowerCase().replace(/^\[|[\].]$/g, '');
  return {
    host: /^(?:127\.[\d.]+|::1?|0\.0\.0\.0)$/.test(host) ? LOOPBACK : host,
    port: port ?? DEFAULT_PORTS[scheme],
  };
}

export function isPrivate({ host }: Address): boolean {
  if (isIP(host)) return /^(?:10\.|192\.168\.|172\.(?:1[6-9]|2\d|3[01])\.|f[cd])/.test(host);
  return !host.includes('.') || PRIVATE_DOMAIN.test(host);
}

/** A map that forgets a key once two values claim it. */
export class Unambiguous {
  readonly #values = new Map<string, string | undefined>();

  set(key: string, value: string): void {
    this.#values.set(key, this.#values.has(key) && this.#values.get(key) !== value ? undefined : value);
  }

  get(key: string): string | undefined {
    return this.#values.get(key);
  }
}

/** Turns what a caller writes into the entity that listens there. */
export class AddressBook {
  /** Written by hand, or found out from the traffic. */
  readonly told: Map<string, string>;
  readonly namespaces = new Set<string>();
  readonly #listeners = new Unambiguous();
  readonly #hosts = new Unambiguous();
  readonly #usualPorts = new Unambiguous();
  readonly #named: (name: string) => string | undefined;

  constructor(told: Record<string, string>, named: (name: string) => string | undefined) {
    this.told = new Map(Object.entries(told));
    this.#named = named;
  }

  add(entity: string, { host, port }: Address, usualPort?: number): void {
    if (port !== undefined) this.#listeners.set(`${host}:${port}`, entity);
    if (host !== LOOPBACK) this.#hosts.set(host, entity);
    if (usualPort !== undefined) this.#usualPorts.set(String(usualPort), entity);
  }

  /** `callerHost` is what "localhost" means to the caller. */
  resolve(written: string, callerHost = LOOPBACK): string | undefined {
    // Envoy names a cluster "outbound|80||cart.shop.svc.cluster.local".
    const text = written.replace(/^\w+\|\d+\|[^|]*\|/, '');
    const known =
      this.told.get(written) ??
      this.told.get(written.replace(/:\d+$/, '')) ??
      this.#named(text) ??
      this.#backend(text);
    const address = parseAddress(text);
    if (known !== undefined || !address) return known;

    const host = address.host === LOOPBACK ? callerHost : address.host;
    const [first = '', second = ''] = host.split('.');
    const isOurs = isPrivate({ host }) || (host.split('.').length === 2 && this.namespaces.has(second));
    return (
      this.#listeners.get(`${host}:${address.port}`) ??
      (isOurs && !isIP(host) ? this.#named(first) : undefined) ??
      // Beside the caller, an unknown port is a sidecar or a neighbour, and not the caller.
      (host === callerHost ? undefined : this.#hosts.get(host)) ??
      (isOurs ? this.#usualPorts.get(address.port ?? '') : undefined)
    );
  }

  /** Traefik names a backend "cart@docker", or "shop-cart-80@kubernetes". */
  #backend(text: string): string | undefined {
    const words = /^([\w-]+?)(?:-\d+)?@\w+$/.exec(text.slice(0, MAX_ADDRESS))?.[1]?.split('-') ?? [];
    return words.map((_, index) => this.#named(words.slice(index).join('-'))).find(Boolean);
  }
}
