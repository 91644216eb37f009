import { resolve } from 'node:path';
import type { Variables } from '../../config/file.ts';
import { configFrom } from '../../config/load.ts';
import { loadKubeconfig, usualKubeconfigs } from '../../connectors/kubernetes/kubeconfig.ts';
import { openSource, type SourceSettings } from '../../connectors/registry.ts';
import { count } from '../../domain/text.ts';
import { listing } from './listing.ts';
import type { Ask } from './questions.ts';
import type { InitOptions, SurveyRange } from './servers.ts';

/** The context that kubectl would use, if there is one. Nothing is contacted. */
export async function currentContext(
  variables: Variables,
): Promise<{ name: string; namespace: string } | undefined> {
  const files = usualKubeconfigs(variables);
  const config = files.length > 0 ? await loadKubeconfig(files).catch(() => undefined) : undefined;
  const context = config?.getContextObject(config.currentContext);
  return context ? { name: context.name, namespace: context.namespace ?? 'default' } : undefined;
}

/** What the flags would have said. */
export async function offerContext(variables: Variables, ask: Ask): Promise<Partial<InitOptions>> {
  const context = await currentContext(variables);
  if (
    !context ||
    !/^y(es)?$/i.test(await ask(`Read the Kubernetes cluster of context ${context.name}? (y/N): `))
  )
    return {};
  const namespaces = await ask(`Which namespaces? (Enter for ${context.namespace}): `);
  return { kubernetes: context.name, namespaces: namespaces || undefined };
}

/** The entry in `sources`. It names the context, so that a later `kubectl config use-context` changes nothing. */
export async function discoverCluster(
  { kubernetes, namespaces: typed }: InitOptions,
  hasLogStore: boolean,
  variables: Variables,
  look: SurveyRange,
  say: (note: string) => void,
): Promise<object> {
  const files = usualKubeconfigs(variables).map((file) => resolve(file));
  const config = await loadKubeconfig(files, typeof kubernetes === 'string' ? kubernetes : undefined);
  const context = config.currentContext;
  const namespaces = typed?.split(/[\s,]+/).filter(Boolean) ?? [
    config.getContextObject(context)?.namespace ?? 'default',
  ];
  const entry = {
    ...{ type: 'kubernetes', ...(files.length === 1 && { kubeconfig: files[0] }), context, namespaces },
    ...(hasLogStore ? { besideLogs: true } : { podLogs: true }),
  };
  const [settings] = configFrom({ sources: [entry] }, { locate: () => '--namespaces' }).sources;
  const map = await openSource(settings as SourceSettings, process.cwd()).describe?.({
    ...look,
    environment: null,
  });
  const services = map?.services ?? [];
  const names = services.length > 0 ? ` (${listing(services)})` : '';
  for (const note of [
    `${count(services.length, 'workload')} in context ${context}${names}`,
    ...(map?.gaps ?? []),
  ])
    say(`kubernetes: ${note}`);
  return entry;
}
