import { z } from 'zod';
import { SourceError } from '../../domain/errors.ts';
import { toIso } from '../../domain/time.ts';
import { HttpClient } from '../http/client.ts';
import { HttpError } from '../http/failure.ts';
import { HttpSettings } from '../http/settings.ts';
import { pageBelow } from '../http/url.ts';
import { PublicUrl } from '../settings.ts';
import type { SourceConnector, SourcePlace } from '../source.ts';
import type { SpanSink } from '../traces/fields.ts';
import { readOtlp } from '../traces/otlp.ts';
import { traceSource } from '../traces/source.ts';
import { Dependencies, type Fetcher, type Search, traceKeys, type TraceStore } from '../traces/store.ts';
import { readJaeger } from './format.ts';

const MICROSECONDS = 1000;

const JaegerSettings = HttpSettings.extend({
  type: z.literal('jaeger'),
  api: z
    .enum(['v1', 'v3'])
    .optional()
    .describe('Default: v1 where the server still has it, and otherwise v3.'),
  ...traceKeys(500),
  publicUrl: PublicUrl,
});

const Names = z
  .array(z.string())
  .nullish()
  .transform((names) => names ?? []);
const V1Services = z.object({ data: z.array(z.string()).nullable() });
const V1Traces = z.object({ data: z.array(z.unknown()).nullable() });
const V3Services = z.strictObject({ services: Names });
const V3Traces = z.object({ result: z.object({ resourceSpans: z.array(z.unknown()).default([]) }) });

export const jaegerConnector: SourceConnector<typeof JaegerSettings> = {
  settings: JaegerSettings,
  open: (settings, place) => traceSource(place.name, jaegerStore(settings, place), settings),
};

function jaegerStore(settings: z.output<typeof JaegerSettings>, place: SourcePlace): TraceStore {
  const http = new HttpClient('Jaeger', settings, place);
  const { publicUrl = settings.tenant === undefined && settings.url } = settings;
  // Found anew with each list of services, which begins every read.
  let api = settings.api ?? 'v1';

  async function searchV1(search: Search, fetcher: Fetcher, sink: SpanSink): Promise<void> {
    const { service, range, limit } = search;
    const query = {
      service,
      start: range.from * MICROSECONDS,
      end: range.to * MICROSECONDS,
      limit,
      tags: tags(search),
    };
    readJaeger((await fetcher.json({ path: ['api', 'traces'], query }, V1Traces)).data ?? [], sink);
  }

  async function searchV3(search: Search, fetcher: Fetcher, sink: SpanSink): Promise<void> {
    const query = {
      'query.service_name': search.service,
      'query.start_time_min': toIso(search.range.from),
      'query.start_time_max': toIso(search.range.to),
      'query.num_traces': search.limit,
      'query.attributes': tags(search),
    };
    const body = await fetcher.text({ path: ['api', 'v3', 'traces'], query }).catch((error: unknown) => {
      if (error instanceof HttpError && error.status === 404 && /no traces/i.test(error.message)) return '';
      throw error;
    });
    // Jaeger 1 streams one document for each trace.
    for (const document of body.split(/\n(?=\{)/).filter((text) => text.trim() !== '')) {
      readOtlp(http.parse(document, V3Traces).result.resourceSpans, sink);
    }
  }

  return {
    http,
    // v1 goes first, because before 2.19 v3 cannot search by status or environment.
    async services(_, fetcher) {
      if (settings.api !== 'v3') {
        try {
          const { data } = await fetcher.json({ path: ['api', 'services'] }, V1Services);
          api = 'v1';
          return data ?? [];
        } catch (error) {
          if (settings.api || !isAbsent(error)) throw error;
        }
      }
      const { services } = await fetcher.json({ path: ['api', 'v3', 'services'] }, V3Services);
      api = 'v3';
      return services;
    },
    async calls({ from, to }, fetcher) {
      const query = { endTs: Math.ceil(to), lookback: Math.ceil(to - from) };
      return (await fetcher.json({ path: ['api', 'dependencies'], query }, z.object({ data: Dependencies })))
        .data;
    },
    search: (search, fetcher, sink) => (api === 'v1' ? searchV1 : searchV3)(search, fetcher, sink),
    link: ({ traceId }) => (publicUrl ? pageBelow(publicUrl, ['trace', traceId]) : undefined),
  };
}

function tags({ attributes, failed }: Search): string | undefined {
  const all = { ...attributes, ...(failed && { error: 'true' }) };
  return Object.keys(all).length > 0 ? JSON.stringify(all) : undefined;
}

/** A path that Jaeger does not have gets a 404, or the page of its UI. */
function isAbsent(error: unknown): boolean {
  return error instanceof HttpError
    ? [404, 410, 501].includes(error.status)
    : error instanceof SourceError && !error.transient;
}
