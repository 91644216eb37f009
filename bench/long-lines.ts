import { Random } from '../domain/random.ts';
import type { LabelledLog } from './log-miners.ts';

const LINES = 2000;
const { raw } = String;

/** Made-up logs of long lines, full of ids, paths and requests. Each row is one event, and the first are commonest. */
const SYSTEMS: Record<string, string[]> = {
  gateway: [
    '$ips "GET $route HTTP/1.1" status: $status len: $n time: $real',
    '$ips "POST $route HTTP/1.1" status: $status len: $n time: $real',
    '$ips "DELETE $route HTTP/1.1" status: $status len: $n time: $real',
    'request $token from $name for $url finished in $duration with agent "$agent"',
    'upstream $host answered $status for $route after $duration, trace $hex',
    'upstream $host closed the connection for $route after $duration, trace $hex',
    'rate limit reached for tenant $name on $route, retry in $duration',
    'redirecting $url to $url',
    'certificate for $host renewed, valid until $date',
  ],
  scheduler: [
    '[job: $uuid] Task Started (phase event)',
    '[job: $uuid] Task Paused (phase event)',
    '[job: $uuid] Task Resumed (phase event)',
    '[job: $uuid] Task Stopped (phase event)',
    'artifact $uuid at ($path): checking',
    'artifact $uuid at ($path): in use by $n local and $n remote jobs',
    'Cached inputs: $paths',
    'Unused inputs: $paths',
    '[job: $uuid] Took $real seconds to fetch the inputs.',
    '[job: $uuid] Took $real seconds to remove the inputs.',
    '[job: $uuid] Reserved memory: $n MB, used: $real MB',
    '[job: $uuid] Reserved disk: $n GB, used: $real GB',
    '[job: $uuid] Reserved cores: $n cores, used: $real cores',
    '[job: $uuid] memory ceiling not given, assuming none',
    '[job: $uuid] disk ceiling not given, assuming none',
    '[job: $uuid] cores ceiling not given, assuming none',
    'Assigned $pod to $host with labels $names',
    'Final view of $host: name=$host ram=$nMB disk=$nGB devices=[$list]',
  ],
  storage: [
    'Receiving chunk ch_$signed src: /$ip:$n dest: /$ip:$n',
    'Replicator $n for chunk ch_$signed terminating',
    'Received chunk ch_$signed of size $n from /$ip',
    'catalog.allocate: $path. ch_$signed',
    'ask $ip:$n to remove $chunks',
    'ask $ip:$n to copy ch_$signed to node(s) $ips',
    'Uploaded $key to bucket $name with etag "$hex" and version $token',
    'Deleting $key from bucket $name as user $name',
    raw`Opening C:\Data\$name\$hex.dat for session $n_$n, flags: $flags`,
    'Snapshot $token of volume $name is ready at $url',
  ],
  accounts: [
    'Accepted key for $name from $ip port $n: ED25519 SHA256:$token',
    'Unknown user $name from $ip',
    'Rejected password for unknown user $name from $ip port $n',
    'Rejected password for $name from $ip port $n',
    'login refused; realm= uid=$n tty=web remote=$anyhost user=$name',
    'connection from $ip ($maybehost) at $date',
    'session $token opened for user $name by (uid=$n)',
    'session $token closed for user $name',
    'Searching for "$words" in $route as $name',
    'mail to <$name@$host> queued as $token, relay=$anyhost, delay=$real',
  ],
};

const NAMES =
  'ana bo root admin test guest git oracle deploy web-2 li.wei ftp support carol Mia backup'.split(' ');
const WORDS = 'red shoes lamp cheap winter coat table garden chair blue'.split(' ');

export function longLineLogs(): LabelledLog[] {
  const values = valuesFrom(new Random(1));
  const random = new Random(2);
  const hole = new RegExp(`\\$(${Object.keys(values).sort().reverse().join('|')})`, 'g');
  return Object.entries(SYSTEMS).map(([system, events]) => {
    const chosen = Array.from({ length: LINES }, () => random.below(1 + random.below(events.length)));
    const messages = chosen.map((at) =>
      (events[at] ?? '').replace(hole, (_, name: string) => values[name]?.() ?? ''),
    );
    return { system, messages, labels: chosen.map(String) };
  });
}

function valuesFrom(random: Random): Partial<Record<string, () => string>> {
  const some = (one: () => string, most: number, between: string): string =>
    Array.from({ length: 1 + random.below(most) }, one).join(between);
  const drawn = (alphabet: string, length: number): string =>
    Array.from({ length }, () => random.pick([...alphabet])).join('');
  const n = (): string => String(random.below(10 ** (1 + random.below(4))));
  const hex = (length = 32): string => drawn('0123456789abcdef', length);
  const uuid = (): string => [8, 4, 4, 4, 12].map(hex).join('-');
  const ip = (): string => `10.${random.below(256)}.${random.below(256)}.${random.below(256)}`;
  const name = (): string => random.pick(NAMES);
  const host = (): string =>
    random.pick(['db-1.eu.example.com', 'cache.internal', 'edge7', 'mail.example.org']);
  const path = (): string => `/var/lib/${some(() => random.pick([...WORDS, hex(12)]), 4, '/')}`;
  const route = (): string =>
    random.pick([
      '/',
      '/health',
      `/v2/${hex()}/items/detail`,
      `/v2/${hex()}/items/${uuid()}`,
      '/docs/latest/',
    ]) + random.pick(['', '', `?page=${n()}&sort=${name()}`, '?all']);
  const signed = (): string => `${random.pick(['', '-'])}${drawn('0123456789', 18)}`;
  return {
    ...{ n, hex, uuid, ip, name, host, path, route, signed },
    real: () => `${n()}.${n()}`,
    status: () => random.pick(['200', '200', '202', '204', '404']),
    ips: () => some(ip, 2, ','),
    token: () => drawn('abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789', 12),
    url: () => `https://${host()}${route()}`,
    duration: () => random.pick([`${n()}ms`, `${n()} ms`, `${n()}.${n()} s`, `1m${n()}s`]),
    agent: () =>
      random.pick(['curl/8.5.0', 'Mozilla/5.0 (X11; Linux x86_64) Firefox/126.0', 'Go-http-client/2.0', '-']),
    date: () =>
      `${random.pick(['Mon', 'Fri'])} ${random.pick(['Jun', 'Jul'])} ${1 + random.below(28)} 09:20:07 2026`,
    paths: () => some(path, 3, ' '),
    pod: () => `${random.pick(WORDS)}-${drawn('bcdfghjklmnpqrstvwxz2456789', 5)}`,
    names: () => `[${some(() => random.pick(WORDS), 4, ', ')}]`,
    list: () => random.pick(['', some(() => `'${random.pick(WORDS)}'`, 3, ', ')]),
    chunks: () => some(() => `ch_${signed()}`, 20, ' '),
    key: () => `${random.pick(WORDS)}/${random.pick([name(), uuid()])}`,
    flags: () => `0x${hex(8)}`,
    anyhost: () => random.pick([host(), ip()]),
    maybehost: () => random.pick([host(), '']),
    words: () => some(() => random.pick(WORDS), 3, ' '),
  };
}
