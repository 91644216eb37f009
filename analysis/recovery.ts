import type { Brief } from '../domain/brief.ts';
import type { Evidence } from '../domain/evidence.ts';
import type { Recovery } from '../domain/gate.ts';
import type { Series } from '../domain/telemetry.ts';
import { named, quantity } from './brief/phrases.ts';
import { meaningReader } from './metrics/meaning.ts';
import { usableSamples } from './metrics/samples.ts';

/** A symptom has cleared once it has come this much of the way back to normal. */
const SHARE_RECOVERED = 0.8;
const MAX_SYMPTOMS = 3;

type Symptom = Extract<Evidence, { kind: 'metric' }> & { normal: number };

/** The metrics that the brief rests on: its headline's first, then its lead suspect's. */
export function citedSymptoms({ headline, suspects, evidence }: Brief): Symptom[] {
  const cited = new Set([...headline.evidence, ...(suspects[0]?.evidence ?? [])]);
  return [...cited]
    .map((id) => evidence.find((item) => item.id === id))
    .filter((item): item is Symptom => item?.kind === 'metric' && item.normal !== null)
    .slice(0, MAX_SYMPTOMS);
}

/** Judges by the last third of the time since the change, because rates and quantiles lag behind it. */
export function judgeRecovery(
  symptoms: Symptom[],
  series: Series[],
  changedAt: number,
  now: number,
): Recovery {
  const since = now - (now - changedAt) / 3;
  const meaningOf = meaningReader(new Set(series.map(({ service }) => service)));
  const readings = symptoms.flatMap((symptom) => {
    const fresh = series.find(
      ({ service, metric }) => service === symptom.service && metric === symptom.metric,
    );
    if (!fresh || isMeanOfHistogram(symptom)) return [];
    // As the brief read it: a counter as its rate, and a latency of zero as no requests.
    const samples = usableSamples(fresh, {
      ...meaningOf({ ...fresh, kind: symptom.metricKind }),
      cumulative: symptom.counter ? 'yes' : 'no',
    });
    const values = samples.values.filter((_, index) => (samples.times[index] ?? 0) >= since);
    const value = values.sort((a, b) => a - b)[values.length >> 1];
    if (value === undefined) return [];
    // For a series that had stopped, being there again is the recovery.
    const { normal, observed } = symptom;
    const left = observed === null ? 0 : (value - normal) / (observed - normal);
    return [{ ...symptom, value, cleared: left <= 1 - SHARE_RECOVERED }];
  });

  const lingering = readings.find(({ cleared }) => !cleared);
  const told = lingering ?? readings[0];
  // A service that has stopped reporting has not recovered, whatever the others say.
  if (!told || (!lingering && readings.length < symptoms.length)) {
    return { status: 'unknown', text: `Recovery could not be checked: ${whyUnknown(symptoms)}` };
  }
  const show = (amount: number | null): string =>
    amount === null ? 'not reporting' : quantity(amount, told.unit);
  const figures = `${named(told.service)} ${named(told.metric)} is ${show(told.value)} (was ${show(told.observed)}, normally ${show(told.normal)})`;
  return lingering
    ? { status: 'not_cleared', text: `The symptom has not cleared: ${figures}` }
    : { status: 'cleared', text: `The symptom has cleared: ${figures}` };
}

/** The brief divided this `_sum` by its `_count`. Alone it is time spent, which moves with traffic too. */
function isMeanOfHistogram({ metric, metricKind, counter }: Symptom): boolean {
  return metricKind === 'latency' && metric.endsWith('_sum') && !counter;
}

function whyUnknown(symptoms: Symptom[]): string {
  if (symptoms.length === 0) return 'the brief rests on no metric';
  const mean = symptoms.find(isMeanOfHistogram);
  return mean ? `${named(mean.metric)} alone does not show latency` : 'there are no fresh samples';
}
