import { closest } from '../../domain/text.ts';
import { listing } from '../init/listing.ts';
import type { Survey } from '../init/servers.ts';

interface Miss {
  /** Such as "series" or "lines". */
  things: string;
  /** As the source spells it. */
  service: string | undefined;
  environment: string | null;
}

/** Why a read found nothing, from what the server does hold. */
export async function adviceOn(
  { things, service, environment }: Miss,
  survey: Survey | undefined,
): Promise<string> {
  if (!survey) return `no ${things}${service === undefined ? '' : ` of ${service}`}`;
  const { noun } = survey;
  const { key, label } = survey.setting('service');
  const labels = await survey.labels('service');
  if (labels.size === 0)
    return `no ${things} with any usual ${noun} for a service; check that data arrives, or set ${key}`;

  const place = survey.setting('environment');
  if (place.label) {
    const places = await survey.labels('environment');
    const values = places.get(place.label);
    const [other] = places.keys();
    if (!values) {
      return `no ${things} with ${noun} ${place.label}; ${other ? `did you mean ${other}? Set` : 'unset'} ${place.key}`;
    }
    if (environment !== null && !values.includes(environment)) {
      return `no ${things} with ${noun} ${place.label}=${environment}; there are ${listing(values)}`;
    }
  }

  const named = label
    ? ` with ${noun} ${label}${service === undefined ? '' : `=${service}`}`
    : service
      ? ` of ${service}`
      : '';
  const missing = `no ${things}${named}`;
  const holds = (values: string[]): boolean => service === undefined || values.includes(service);
  const [better, values] = [...labels].find(([, its]) => holds(its)) ?? [];

  if (better && values && label && better !== label) {
    return `${missing}; did you mean ${better} (${listing(values)})? Set ${key}: ${better}`;
  }
  if (better && things === 'traces') return `${missing} in the time that a triage reads; check the sampling`;
  if (better) {
    const rest =
      things === 'series' ? 'the filters, and add under `metrics` any that no preset knows' : '`match`';
    return `${missing}, though ${noun} ${better} has ${service ?? 'values'}; check ${rest}`;
  }
  const all = (label && labels.get(label)) || [...labels.values()].flat();
  const meant = service && alike(service, all);
  return meant
    ? `${missing}; did you mean ${meant}? Set serviceNames: { ${service}: ${meant} }`
    : `${missing}; there are ${listing(all)}`;
}

/** A name with something added, such as checkout-svc or shop/checkout, or one that is spelt nearly the same. */
export function alike(name: string, candidates: string[]): string | undefined {
  const word = name.toLowerCase();
  const longer = candidates.find(
    (other) => other.toLowerCase().includes(word) || word.includes(other.toLowerCase()),
  );
  return longer ?? closest(name, candidates);
}
