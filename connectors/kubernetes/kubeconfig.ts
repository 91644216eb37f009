import { existsSync } from 'node:fs';
import type { RequestOptions } from 'node:https';
import { homedir } from 'node:os';
import { delimiter, join } from 'node:path';
import type { KubeConfig } from '@kubernetes/client-node/dist/config.js';
import { errorMessage } from '../../domain/errors.ts';
import { Secret } from '../../domain/secret.ts';
import { clip, oneLine } from '../../domain/text.ts';
import { SECOND } from '../../domain/time.ts';
import type { ConnectionSettings, Identity } from '../http/connection.ts';
import { NotSentError } from '../http/failure.ts';

/** A plugin that gives no expiry would otherwise be run for every request. */
const REUSE = 30 * SECOND;

/** Where kubectl would look. */
export function usualKubeconfigs(variables: Record<string, string | undefined>): string[] {
  const listed = (variables.KUBECONFIG ?? '').split(delimiter).filter(Boolean);
  const files = listed.length > 0 ? listed : [join(variables.HOME ?? homedir(), '.kube', 'config')];
  return files.filter((file) => existsSync(file));
}

/** Merged as kubectl does: the first file to name something wins. Runs no plugin. */
export async function loadKubeconfig(files: string[], context?: string): Promise<KubeConfig> {
  if (files.length === 0) throw unusable('there is none in KUBECONFIG or ~/.kube/config');
  // The package's main module brings every API's models, and takes a second to load.
  const { KubeConfig } = await import('@kubernetes/client-node/dist/config.js');
  const parts = files.map((file) => {
    const part = new KubeConfig();
    try {
      part.loadFromFile(file);
    } catch (error) {
      // A YAML error goes on to quote the lines around it, which may hold a token.
      throw unusable(`${file}: ${errorMessage(error).split('\n')[0]}`);
    }
    return part;
  });
  const merged = new KubeConfig();
  merged.loadFromOptions({
    clusters: parts.flatMap(({ clusters }) => clusters),
    users: parts.flatMap(({ users }) => users),
    contexts: parts.flatMap(({ contexts }) => contexts),
    currentContext: context ?? parts.find(({ currentContext }) => currentContext)?.currentContext ?? '',
  });
  if (!merged.getCurrentCluster()) {
    const names = merged.contexts.map(({ name }) => name).join(', ') || 'none';
    const problem = merged.currentContext
      ? `no cluster for context ${merged.currentContext}`
      : 'no current context';
    throw unusable(`it has ${problem} (its contexts: ${names})`);
  }
  return merged;
}

/** The official client works out who Sitrep is. Requests go through Sitrep's own, which has the limits. */
export function kubeconfigConnection(
  config: KubeConfig,
): Pick<ConnectionSettings, 'url' | 'identity' | 'proxy'> {
  const { server = '', proxyUrl } = config.getCurrentCluster() ?? {};
  let latest: { at: number; identity: Promise<Identity> } | undefined;
  return {
    url: server,
    ...(proxyUrl && { proxy: new Secret(proxyUrl) }),
    identity() {
      if (!latest || Date.now() - latest.at > REUSE) {
        latest = { at: Date.now(), identity: signIn(config) };
        latest.identity.catch(() => (latest = undefined));
      }
      return latest.identity;
    },
  };
}

async function signIn(config: KubeConfig): Promise<Identity> {
  const options: RequestOptions = {};
  await config.applyToHTTPSOptions(options).catch((error: unknown) => {
    throw unusable(`signing in for context ${config.currentContext} failed: ${errorMessage(error)}`);
  });
  const { headers = {}, ca, cert, key, servername, rejectUnauthorized } = options;
  return {
    headers: Object.fromEntries(Object.entries(headers).map(([name, value]) => [name, String(value)])),
    tls: { ca, cert, key, servername, rejectUnauthorized },
  };
}

function unusable(why: string): NotSentError {
  return new NotSentError(`The kubeconfig cannot be used: ${clip(oneLine(why), 300)}`, { transient: false });
}
