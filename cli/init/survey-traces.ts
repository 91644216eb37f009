import { openSource, type SourceSettings } from '../../connectors/registry.ts';
import type { Source } from '../../connectors/source.ts';
import { ENVIRONMENT_ATTRIBUTES } from '../../connectors/traces/fields.ts';
import type { TraceSettings } from '../../connectors/traces/store.ts';
import type { Survey, SurveyRange } from './servers.ts';

const SERVICE = 'service.name';
const TRACES_TRIED = 100;

/** Trace stores cannot list an attribute's values, so environments are taken from a sample of traces. */
export function surveyTraces(settings: SourceSettings, baseDir: string, look: SurveyRange): Survey {
  const unscoped = { environments: undefined, clusters: undefined, serviceNames: undefined };
  const open = (environmentAttribute?: string): Source =>
    openSource({ ...settings, ...unscoped, ...{ environmentAttribute, maxTraces: TRACES_TRIED } }, baseDir);
  const services = async (): Promise<string[]> =>
    (await open().describe?.({ ...look, environment: null }))?.services ?? [];

  async function environmentsRead(attribute?: string, environment: string | null = null): Promise<string[]> {
    const found = new Set<string>();
    await open(attribute).readTraces?.({ ...look, services: await services(), environment }, (span) => {
      if (span.environment) found.add(span.environment);
    });
    return [...found].sort();
  }

  async function environments(): Promise<Map<string, string[]>> {
    const names = await environmentsRead();
    for (const attribute of names.length > 0 ? ENVIRONMENT_ATTRIBUTES : []) {
      if ((await environmentsRead(attribute, names[0])).length > 0) return new Map([[attribute, names]]);
    }
    return new Map();
  }

  return {
    noun: 'attribute',
    setting: (role) =>
      role === 'service'
        ? { key: 'serviceNames', label: SERVICE }
        : { key: 'environmentAttribute', label: (settings as Partial<TraceSettings>).environmentAttribute },
    async labels(role) {
      if (role === 'environment') return environments();
      const names = role === 'service' ? await services() : [];
      return new Map(names.length > 0 ? [[SERVICE, names]] : []);
    },
  };
}
