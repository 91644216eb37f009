import type { Variables } from '../../config/file.ts';
import { configFrom } from '../../config/load.ts';
import { HttpError } from '../../connectors/http/failure.ts';
import { openSource, type SourceSettings } from '../../connectors/registry.ts';
import { InputError } from '../../domain/errors.ts';
import { count } from '../../domain/text.ts';
import { credentialsFor, signInHint } from './credentials.ts';
import { listing } from './listing.ts';
import {
  type InitOptions,
  type Role,
  SERVER_TYPES,
  type ServerType,
  type Survey,
  type SurveyRange,
  TRACE_SERVERS,
} from './servers.ts';
import { findSurvey } from './survey.ts';

/** Enough to see which metrics there are. */
const SERVICES_TRIED = 20;

interface Discovery {
  /** The settings that differ from the defaults. */
  mapping: object;
  services: string[];
  notes: string[];
}

/** Looks at each server, and gives its entry in `sources`, with secrets as references. */
export async function discoverSources(
  options: InitOptions,
  variables: Variables,
  look: SurveyRange,
  say: (note: string) => void,
): Promise<object[]> {
  const entries: object[] = [];
  const known = new Set<string>();
  for (const type of SERVER_TYPES.filter((one) => options[one] !== undefined)) {
    const { index, tenant } = options;
    const isSearch = type === 'elasticsearch' || type === 'opensearch';
    const hasTenants = !isSearch && !['datadog', 'jaeger', 'zipkin'].includes(type);
    const given = {
      type,
      url: options[type],
      ...(isSearch && index && { index }),
      ...(hasTenants && tenant && { tenant }),
    };
    const settings = settingsFrom(type, {
      ...given,
      ...credentialsFor(type, variables, (name) => variables[name] ?? ''),
    });

    const { mapping, services, notes } = await discover(settings, known, look).catch((error: unknown) => {
      if (!(error instanceof HttpError) || ![401, 403].includes(error.status)) throw error;
      throw new Error(
        `${error.message}\nTo sign in, ${signInHint(type)}${hasTenants ? '; for a tenant, add --tenant' : ''}`,
      );
    });
    const found =
      services.length > 0
        ? `${count(services.length, 'service')} (${listing(services)})`
        : 'no services in the last hour';
    for (const note of [found, ...notes]) say(`${type}: ${note}`);
    for (const service of services) known.add(service);
    entries.push({ ...given, ...credentialsFor(type, variables, (name) => `\${${name}}`), ...mapping });
  }
  return entries;
}

function settingsFrom(type: ServerType, typed: object): SourceSettings {
  try {
    return configFrom({ sources: [typed] }, { locate: () => `--${type}` }).sources[0] as SourceSettings;
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    const hint = error.message.includes('under auth') ? `; ${signInHint(type)}` : '';
    throw new InputError(error.message.replace(/sources\S*?\.(?=\w+:)/g, '') + hint);
  }
}

async function discover(settings: SourceSettings, known: Set<string>, look: SurveyRange): Promise<Discovery> {
  const source = openSource(settings, process.cwd());
  const survey = findSurvey(settings, process.cwd(), look) as Survey;
  const request = { ...look, environment: null };
  // First, so that a wrong URL or key fails once and plainly.
  const described = (await source.describe?.(request))?.services ?? [];

  // With one environment there is nothing to keep apart, and alerts may spell it otherwise or not at all.
  const environments = [...(await survey.labels('environment'))];
  const [environment, names] = environments.find(([, values]) => values.length > 1) ?? [];
  const notes = names
    ? [`${survey.noun} ${environment} keeps apart ${listing(names)}; alerts must spell them alike`]
    : [];

  if (settings.type === 'prometheus') {
    const read = await source.readMetrics?.({ ...request, services: described.slice(0, SERVICES_TRIED) });
    const metrics = (read?.series ?? []).flatMap(({ metric, callee }) => (callee ? [] : metric));
    notes.unshift(
      metrics.length > 0
        ? `metrics ${listing(metrics)}`
        : 'no metric that a preset knows: add your own under `metrics`',
    );
    return { mapping: environment ? { environmentLabel: environment } : {}, services: described, notes };
  }

  if (TRACE_SERVERS.includes(settings.type)) {
    return { mapping: environment ? { environmentAttribute: environment } : {}, services: described, notes };
  }

  const [service, services = []] = await bestLabel(survey, 'service', known);
  const [level] = await bestLabel(survey, 'level', new Set());
  const fields = {
    ...(service && service !== survey.setting('service').label && { service }),
    ...(environment && { environment }),
    ...(!environment &&
      environments.length === 0 &&
      services.length > 0 &&
      settings.type === 'datadog' && { environment: false }),
    ...(level && { level }),
  };
  if (service) notes.unshift(`${survey.noun} ${service} names the service`);
  return {
    mapping: Object.keys(fields).length > 0 ? { fields } : {},
    services: services.length > 0 ? services.toSorted() : described,
    notes,
  };
}

/** The label that shares most values with the sources so far; among equals, the more usual. */
async function bestLabel(
  survey: Survey,
  role: Role,
  known: Set<string>,
): Promise<[label?: string, values?: string[]]> {
  const shared = (values: string[]): number => values.filter((value) => known.has(value)).length;
  return [...(await survey.labels(role))].sort(([, a], [, b]) => shared(b) - shared(a))[0] ?? [];
}
