import { z } from 'zod';
import type { TimeRange } from '../../domain/time.ts';
import { HttpClient } from '../http/client.ts';
import { HttpSettings } from '../http/settings.ts';
import { pageBelow } from '../http/url.ts';
import { PublicUrl } from '../settings.ts';
import type { SourceConnector, SourcePlace } from '../source.ts';
import { traceSource } from '../traces/source.ts';
import { Dependencies, traceKeys, type TraceStore } from '../traces/store.ts';
import { readZipkin } from './format.ts';

const ZipkinSettings = HttpSettings.extend({
  type: z.literal('zipkin'),
  ...traceKeys(500),
  publicUrl: PublicUrl,
});

export const zipkinConnector: SourceConnector<typeof ZipkinSettings> = {
  settings: ZipkinSettings,
  open: (settings, place) => traceSource(place.name, zipkinStore(settings, place), settings),
};

function zipkinStore(settings: z.output<typeof ZipkinSettings>, place: SourcePlace): TraceStore {
  const { publicUrl = settings.tenant === undefined && settings.url } = settings;
  return {
    http: new HttpClient('Zipkin', settings, place),
    services: (_, fetcher) => fetcher.json({ path: ['api', 'v2', 'services'] }, z.array(z.string())),
    calls: (range, fetcher) =>
      fetcher.json({ path: ['api', 'v2', 'dependencies'], query: backFrom(range) }, Dependencies),
    async search({ service, range, limit, failed, attributes }, fetcher, sink) {
      const terms = [
        ...Object.entries(attributes).map((pair) => pair.join('=')),
        ...(failed ? ['error'] : []),
      ];
      const query = {
        serviceName: service,
        ...backFrom(range),
        limit,
        annotationQuery: terms.join(' and ') || undefined,
      };
      readZipkin(
        await fetcher.json({ path: ['api', 'v2', 'traces'], query }, z.array(z.array(z.unknown()))),
        sink,
      );
    },
    // The UI is at /zipkin, and the API answers both below that and beside it.
    link: ({ traceId }) =>
      publicUrl ? pageBelow(publicUrl.replace(/\/zipkin\/?$/, ''), ['zipkin', 'traces', traceId]) : undefined,
  };
}

function backFrom({ from, to }: TimeRange): { endTs: number; lookback: number } {
  return { endTs: Math.ceil(to), lookback: Math.max(1, Math.ceil(to - from)) };
}
