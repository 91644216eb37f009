import pLimit from 'p-limit';
import { z } from 'zod';
import { MINUTE, SECOND, type TimeRange } from '../../domain/time.ts';
import { HttpClient } from '../http/client.ts';
import { HttpError } from '../http/failure.ts';
import { HttpSettings, WebUrl } from '../http/settings.ts';
import { pageBelow } from '../http/url.ts';
import { quote } from '../prometheus/promql.ts';
import type { SourceConnector, SourcePlace } from '../source.ts';
import { paddedId } from '../traces/fields.ts';
import { readOtlp } from '../traces/otlp.ts';
import { traceSource } from '../traces/source.ts';
import { type Search, traceKeys, type TraceStore } from '../traces/store.ts';

/** For each search that is under way. */
const FETCHES_AT_ONCE = 2;

const TempoSettings = HttpSettings.extend({
  type: z.literal('tempo'),
  // Each trace is a request of its own.
  ...traceKeys(300),
  grafana: z
    .strictObject({ url: WebUrl, datasource: z.string().min(1).describe("The Tempo data source's UID.") })
    .optional()
    .describe('With it, evidence links to Explore.'),
});

// Tempo leaves out whatever is empty.
const Services = z.object({ tagValues: z.array(z.object({ value: z.string().default('') })).default([]) });
const Found = z.object({
  traces: z.array(z.object({ traceID: z.string().regex(/^[\da-f]{1,32}$/i) })).default([]),
});
const Trace = z.object({ batches: z.array(z.unknown()).default([]) });

export const tempoConnector: SourceConnector<typeof TempoSettings> = {
  settings: TempoSettings,
  open: (settings, place) => traceSource(place.name, tempoStore(settings, place), settings),
};

function tempoStore(settings: z.output<typeof TempoSettings>, place: SourcePlace): TraceStore {
  const { grafana } = settings;
  return {
    http: new HttpClient('Tempo', settings, place),

    async services(range, fetcher) {
      const path = ['api', 'v2', 'search', 'tag', 'resource.service.name', 'values'];
      const { tagValues } = await fetcher.json({ path, query: inSeconds(range) }, Services);
      return tagValues.map(({ value }) => value).filter(Boolean);
    },

    async search(search, fetcher, sink) {
      const query = { q: traceQl(search), ...inSeconds(search.range), limit: search.limit, spss: 1 };
      const { traces } = await fetcher.json({ path: ['api', 'search'], query }, Found);
      await pLimit(FETCHES_AT_ONCE).map(traces.slice(0, search.limit), async ({ traceID }) => {
        if (fetcher.isSpent()) return;
        try {
          readOtlp(
            (await fetcher.json({ path: ['api', 'traces', paddedId(traceID, 32)] }, Trace)).batches,
            sink,
          );
        } catch (error) {
          // A trace can be found a moment before it can be fetched.
          if (!(error instanceof HttpError && error.status === 404)) throw error;
        }
      });
    },

    link({ traceId, start }) {
      if (!grafana) return undefined;
      const { url, datasource } = grafana;
      const pane = {
        datasource,
        queries: [
          {
            refId: 'A',
            queryType: 'traceql',
            query: traceId,
            datasource: { type: 'tempo', uid: datasource },
          },
        ],
        range: { from: String(Math.floor(start - 30 * MINUTE)), to: String(Math.floor(start + 30 * MINUTE)) },
      };
      return pageBelow(url, ['explore'], { schemaVersion: 1, panes: JSON.stringify({ trace: pane }) });
    },
  };
}

/** TraceQL reads Go's strings, as PromQL does. */
function traceQl({ service, attributes, failed }: Search): string {
  const equalities = Object.entries({ 'service.name': service, ...attributes }).map(
    ([name, value]) => `resource.${name} = ${quote(value)}`,
  );
  return `{ ${[...equalities, ...(failed ? ['status = error'] : [])].join(' && ')} }`;
}

function inSeconds({ from, to }: TimeRange): { start: number; end: number } {
  const start = Math.floor(from / SECOND);
  return { start, end: Math.max(start + 1, Math.ceil(to / SECOND)) };
}
