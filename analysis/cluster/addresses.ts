import type { Container } from './objects.ts';

/** Where a container is told to find something. */
export interface Address {
  /** The variable or flag that holds it. */
  setting: string;
  host: string;
  port: number | undefined;
}

const HOST = String.raw`[a-z\d](?:[\w.-]{0,251}[a-z\d])?`;
const IN_URL = new RegExp(
  String.raw`^[a-z][a-z\d+:.-]{0,30}:\/\/\/?(?:[^\s/]{0,300}@)?(${HOST})\.?(?::(\d{1,5}))?(?:[/?;#]|$)`,
  'i',
);
const WITH_PORT = new RegExp(String.raw`^(${HOST})\.?(?::(\d{1,5}))?$`, 'i');
const NAMES_A_HOST =
  /(?:^|[_.-])(?:host(?:name)?s?|addr(?:ess)?(?:es|s)?|servers?|endpoints?|ur[il]s?|brokers?)$/i;
/** These say where it listens or what it is called, not whom it calls. */
const NAMES_ITSELF =
  /(?:^|[_.-])(?:listen|bind|advertised?|allowed|no_proxy|public|self)(?:[_.-]|$)|^-*host(?:name)?$/i;
const DEFAULT_PORTS = new Map([
  ['http', 80],
  ['https', 443],
]);

/** The hosts in a value, which may be a URL, `host:port` or a list of them. A bare word counts only by its setting's name. */
export function parseAddresses(setting: string, value: string): Address[] {
  if (value.length > 2000 || NAMES_ITSELF.test(setting)) return [];
  return value.split(',').flatMap((part) => {
    const text = part.trim();
    const url = IN_URL.exec(text);
    const [, host, port] = url ?? WITH_PORT.exec(text) ?? [];
    if (!host || /^(?:\d+|true|false|none|0\.0\.0\.0)$/i.test(host)) return [];
    if (!url && !NAMES_A_HOST.test(setting) && !(Number(port) >= 80)) return [];
    const usual = url ? DEFAULT_PORTS.get(text.slice(0, text.indexOf(':'))) : undefined;
    return [{ setting, host: host.toLowerCase(), port: port ? Number(port) : usual }];
  });
}

/** Those in literal `env` values and `--flag=value` arguments. `DB_HOST` takes its port from `DB_PORT`. */
export function findAddresses({ env, args, command }: Container): Address[] {
  const flags = [...command, ...args].flatMap((word) => {
    const [, name, value] = /^(--?[\w.-]+)=(.+)$/.exec(word) ?? [];
    return name ? [{ name, value }] : [];
  });
  const values = new Map([...env, ...flags].map(({ name, value }) => [name, value ?? '']));
  return [...values].flatMap(([name, value]) =>
    parseAddresses(name, value).map((address) => {
      const sibling = name.replace(/HOST(?:NAME)?$/, 'PORT');
      return address.port || sibling === name
        ? address
        : { ...address, port: Number(values.get(sibling)) || undefined };
    }),
  );
}

export function formatAddress({ host, port }: Address): string {
  return port === undefined ? host : `${host}:${port}`;
}

/** What a setting is about, in the form of `squeeze`: `CART_SERVICE_ADDR` gives `cartservice`. */
export function settingSubject(setting: string): string {
  return squeeze(setting.replace(NAMES_A_HOST, ''));
}

/** A name without its case and separators. */
export function squeeze(name: string): string {
  return name.toLowerCase().replace(/[^a-z\d]/g, '');
}
