import { evidenceKinds } from '../../analysis/kinds.ts';
import { findReader, wrapReaders } from '../../connectors/readers.ts';
import type { Recording } from '../../connectors/recording/index.ts';
import type { ReadRequest, Source, SystemMap } from '../../connectors/source.ts';
import type { Span } from '../../domain/span.ts';
import type { Deploy, Series } from '../../domain/telemetry.ts';
import { MINUTE, toIso } from '../../domain/time.ts';
import { readContents } from './contents.ts';

// Each returns a changed view of a recording, and leaves its files alone.

export function withSource(recording: Recording, changes: Partial<Source>): Recording {
  return { ...recording, source: { ...recording.source, ...changes } };
}

export function withMap(recording: Recording, edit: (map: SystemMap) => Partial<SystemMap>): Recording {
  const { source } = recording;
  return withSource(recording, {
    async describe(request) {
      const map = (await source.describe?.(request)) ?? { services: [], edges: [], gaps: [] };
      return { ...map, ...edit(map) };
    },
  });
}

/** With these series in place of its own. */
export function withSeries(recording: Recording, series: Series[]): Recording {
  const readMetrics = ({ services, range }: ReadRequest): ReturnType<Required<Source>['readMetrics']> => {
    const asked = series.filter(({ service }) => services.includes(service));
    return Promise.resolve({
      series: asked.map((one) => keepSamples(one, (time) => time >= range.from && time <= range.to)),
      gaps: [],
    });
  };
  return withMap(withSource(recording, { readMetrics }), ({ services }) => ({
    services: [...new Set([...services, ...series.map(({ service }) => service)])],
  }));
}

export function keepSamples(series: Series, isKept: (time: number, index: number) => boolean): Series {
  const times = Float64Array.from(series.times);
  const values = Float64Array.from(series.values).filter((_, index) => isKept(times[index] ?? NaN, index));
  return { ...series, times: times.filter(isKept), values };
}

export function withDeploy(recording: Recording, deploy: Deploy): Recording {
  const { source } = recording;
  return withSource(recording, {
    async readDeploys(request) {
      const origin = { source: source.name, query: 'deploys', link: null };
      const read = (await source.readDeploys?.(request)) ?? { deploys: [], gaps: [], origin };
      return { ...read, deploys: [...read.deploys, deploy] };
    },
  });
}

/** Null where it has no traces. A span for which `edit` gives null is left out. */
export function withSpans(recording: Recording, edit: (span: Span) => Span | null): Recording | null {
  const read = recording.source.readTraces?.bind(recording.source);
  if (!read) return null;
  return withSource(recording, {
    readTraces: (request, take) =>
      read(request, (span) => {
        const edited = edit(span);
        if (edited) take(edited);
      }),
  });
}

export function hasKind({ source }: Recording, name: string): boolean {
  return evidenceKinds.some((kind) => kind.name === name && findReader(source, kind));
}

export function withKinds(recording: Recording, isKept: (name: string) => boolean): Recording {
  const dropped = evidenceKinds.filter(({ name }) => !isKept(name));
  return withSource(recording, Object.fromEntries(dropped.map(({ method }) => [method, undefined])));
}

export function endingAt(recording: Recording, end: number): Recording {
  const source = wrapReaders(
    recording.source,
    (read) =>
      read &&
      ((request, take) =>
        read({ ...request, range: { from: request.range.from, to: Math.min(request.range.to, end) } }, take)),
  );
  return withMap({ ...recording, source }, ({ span }) => ({
    span: span && { from: span.from, to: Math.max(span.from, Math.min(span.to, end)) },
  }));
}

/** With less than this before the moved alert, silence would prove nothing. */
const MIN_BASELINE = 5 * MINUTE;
const MIN_BASELINE_SAMPLES = 10;

/**
 * The healthy part of a recording, dressed as an incident: it ends before the fault, and the alert stands as far from
 * its end as in the original. Null when too little is left.
 */
export async function cutBeforeFault(recording: Recording, faultTime: number): Promise<Recording | null> {
  const { body, alertTime, span, series } = await readContents(recording);
  if (!span) return null;
  const samples = Array.from(series[0]?.times ?? []);
  const end = samples.findLast((time) => time < faultTime) ?? Math.min(span.to, faultTime - 1);
  const movedAlert = end - Math.max(0, span.to - alertTime);
  if (movedAlert - span.from < MIN_BASELINE) return null;
  if (series.length > 0 && samples.filter((time) => time < movedAlert).length < MIN_BASELINE_SAMPLES)
    return null;

  const alerts = body.alerts.map((alert) => ({
    ...alert,
    startsAt: toIso(Date.parse(alert.startsAt) + movedAlert - alertTime),
  }));
  return { ...endingAt(recording, end), alertBody: { ...body, alerts } };
}
