import { existsSync } from 'node:fs';
import { mkdir, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { stringify } from 'yaml';
import type { Variables } from '../../config/file.ts';
import { settingsJsonSchema } from '../../config/load.ts';
import { WebUrl } from '../../connectors/http/settings.ts';
import { urlBelow } from '../../connectors/http/url.ts';
import { InputError } from '../../domain/errors.ts';
import { HOUR, MINUTE } from '../../domain/time.ts';
import { LOCAL_URL } from '../options.ts';
import { discoverSources } from './discover.ts';
import { currentContext, discoverCluster, offerContext } from './kubernetes.ts';
import { type Ask, askForServers } from './questions.ts';
import { type InitOptions, SERVER_TYPES, TRACE_SERVERS } from './servers.ts';

const SCHEMA_FILE = 'sitrep.schema.json';
const FLAGS = [...SERVER_TYPES, 'kubernetes'] as const;

interface Surroundings {
  variables: Variables;
  ask: Ask | undefined;
  say: (note: string) => void;
}

/** Writes the settings and their schema, and gives what to paste into Alertmanager's. */
export async function init(flags: InitOptions, { variables, ask, say }: Surroundings): Promise<string> {
  const { out, publicUrl } = flags;
  if (publicUrl !== undefined && !WebUrl.safeParse(publicUrl).success) {
    throw new InputError('--public-url: expected a URL that starts with http:// or https://');
  }
  const exists = existsSync(out);
  if (exists && !flags.force && !/^y(es)?$/i.test((await ask?.(`Replace ${out}? (y/N): `)) ?? '')) {
    throw new InputError(`${out} is there already: add --force to replace it, or --out to write another`);
  }

  const namesServer = (given: InitOptions): boolean => FLAGS.some((type) => given[type] !== undefined);
  const options =
    namesServer(flags) || !ask
      ? flags
      : { ...flags, ...(await askForServers(ask)), ...(await offerContext(variables, ask)) };
  if (!namesServer(options)) {
    throw new InputError(`Name at least one server: ${FLAGS.map((type) => `--${type}`).join(', ')}`);
  }

  const now = Date.now();
  const look = { range: { from: now - HOUR, to: now }, signal: AbortSignal.timeout(5 * MINUTE) };
  const sources = await discoverSources(options, variables, look, say);
  if (options.kubernetes !== undefined) {
    const hasLogStore = SERVER_TYPES.some(
      (type) => options[type] && type !== 'prometheus' && !TRACE_SERVERS.includes(type),
    );
    sources.push(await discoverCluster(options, hasLogStore, variables, look, say));
  } else if (options === flags) {
    const context = await currentContext(variables);
    if (context) say(`kubernetes: add --kubernetes to read the cluster of context ${context.name} too`);
  }
  const settings = { ...(publicUrl && { server: { publicUrl } }), sources };
  await writeSchemaBeside(out);
  const text = `# yaml-language-server: $schema=./${SCHEMA_FILE}\n${stringify(settings)}`;
  await writeFile(out, text, { flag: exists ? 'w' : 'wx' });
  say(
    `Wrote ${out}. Try it with \`sitrep doctor\` and \`sitrep backtest\`, and add this to alertmanager.yml:\n`,
  );
  return receiverFor(publicUrl ?? LOCAL_URL);
}

export async function writeSchemaBeside(settingsFile: string): Promise<string> {
  const file = join(dirname(settingsFile), SCHEMA_FILE);
  await mkdir(dirname(file), { recursive: true });
  await writeFile(file, `${JSON.stringify(settingsJsonSchema, null, 2)}\n`);
  return file;
}

function receiverFor(url: string): string {
  return `route:
  routes:
    # Put this first. Your other routes still get every alert.
    - receiver: sitrep
      continue: true
      group_wait: 5s
    # Put this last. Without it, your top-level receiver would get no more alerts.
    - matchers: [alertname=~".*"]
receivers:
  - name: sitrep
    webhook_configs:
      - url: ${urlBelow(url, ['webhooks', 'alertmanager']).href}
        send_resolved: true
        http_config:
          authorization:
            # Holds SITREP_TOKEN, or the token that \`sitrep dev\` prints.
            credentials_file: /etc/alertmanager/sitrep-token`;
}
