import pLimit from 'p-limit';
import { environmentSpellings, normalEnvironment } from '../../domain/environment.ts';
import { SourceError } from '../../domain/errors.ts';
import { splitBy } from '../../domain/group-by.ts';
import type { Span } from '../../domain/span.ts';
import { count } from '../../domain/text.ts';
import { SECOND, type TimeRange, toIso } from '../../domain/time.ts';
import { MIB } from '../files/text.ts';
import type { HttpClient } from '../http/client.ts';
import { HttpError, quotable } from '../http/failure.ts';
import { throwIfAllFailed } from '../read-each.ts';
import { acrossEnvironments } from '../scope.ts';
import type { ReadRequest, Source } from '../source.ts';
import { slicesAround } from './slices.ts';
import type { Fetcher, Search, TraceSettings, TraceStore } from './store.ts';

const AT_ONCE = 4;
/** The first brief waits for this read, so it makes do with what it has by then. */
const MAX_READ_MS = 15 * SECOND;
/** Of each slice's traces, this share is kept for failed ones. */
const FAILED_SHARE = 0.2;
/** Failed traces are sought in this many times the time that the others cover. */
const FAILED_REACH = 20;
/** Where the alert's subject has no spans, so many of the services nearest to it take turns. */
const MAX_STAND_INS = 4;

type TraceSource = Required<Pick<Source, 'name' | 'describe' | 'readTraces'>>;

/** Any trace store as a source. */
export function traceSource(name: string, store: TraceStore, settings: TraceSettings): TraceSource {
  const { system } = store.http;
  return {
    name,

    async describe({ range, signal }) {
      const fetcher = budgetedFetcher(store.http, settings, signal);
      const [services, edges] = await Promise.all([
        store.services(range, fetcher),
        // Many installations never compute their graph, and the traces that are read give it anyway.
        store.calls?.(range, fetcher).catch(() => []) ?? [],
      ]);
      return { services: services.toSorted(), edges: settings.environmentAttribute ? [] : edges, gaps: [] };
    },

    async readTraces(request, take) {
      const { range, environment, focus, signal } = request;
      const fetcher = budgetedFetcher(store.http, settings, signal);
      const searched = servicesToSearch(request, await store.services(range, fetcher));
      const { environmentAttribute } = settings;
      const attributes =
        environmentAttribute && environment && searched[0]
          ? await environmentFilter(
              store,
              fetcher,
              { service: searched[0], range },
              environmentAttribute,
              environment,
            )
          : {};
      const gaps = new Set(environmentAttribute && !environment ? [acrossEnvironments(system)] : []);
      const spelling = new Map(request.services.map((service) => [service.toLowerCase(), service]));
      const seen = new Set<string>();

      /** Gives the time at which each trace that it found began. */
      async function search(asked: Omit<Search, 'attributes'>): Promise<number[]> {
        const spans: Span[] = [];
        await store.search({ ...asked, attributes }, fetcher, {
          take: (span) => spans.push(span),
          reject: (problem) =>
            gaps.size < 3 && gaps.add(`${system} sent spans that were left out: ${quotable(problem, [])}`),
        });
        // A store may ignore a limit or a filter that it does not know.
        const traces = splitBy(spans, ({ traceId }) => traceId).slice(0, asked.limit) as [Span, ...Span[]][];
        for (const trace of traces) {
          if (seen.has(trace[0].traceId) || !trace.some((span) => isIn(span, Object.values(attributes)[0])))
            continue;
          seen.add(trace[0].traceId);
          const link = store.link(trace[0]);
          for (const span of trace)
            take({ ...span, service: spelling.get(span.service) ?? span.service, link });
        }
        return traces.map(([{ start }]) => start);
      }

      const slices = searched.length > 0 ? slicesAround(range, focus?.time ?? range.to) : [];
      const each = Math.floor(settings.maxTraces / slices.length);
      const failedLimit = Math.floor(each * FAILED_SHARE);
      async function readSlice(slice: TimeRange, turn: number): Promise<void> {
        const [service = '', limit] = [searched[turn % searched.length], each - failedLimit];
        const starts = await search({ service, range: slice, limit, failed: false });
        if (starts.length < limit || failedLimit === 0 || fetcher.isSpent()) return;
        // A small sample misses rare failures. Reaching back by one factor in every slice keeps their shares comparable.
        const reach = FAILED_REACH * Math.max(1, Math.max(...starts) - Math.min(...starts));
        const from = Math.max(slice.from, Math.floor(slice.to - reach));
        await search({ service, range: { ...slice, from }, limit: failedLimit, failed: true }).catch(
          unlessRefused,
        );
      }

      const failures: SourceError[] = [];
      let read = 0;
      await pLimit(AT_ONCE).map(slices, async (slice, turn) => {
        // A store that has failed every search so far is left in peace.
        if (fetcher.isSpent() || (read === 0 && failures.length >= AT_ONCE)) return;
        try {
          await readSlice(slice, turn);
          read++;
        } catch (error) {
          if (!(error instanceof SourceError)) throw error;
          failures.push(error);
        }
      });
      if (read === 0 && seen.size === 0) throwIfAllFailed(failures, failures.length);
      if (read < slices.length) {
        const why = failures[0]?.message ?? `${system} took too long or sent more than maxReadMiB`;
        gaps.add(
          `only ${read} of ${count(slices.length, 'search', 'searches')} for traces were made: ${why}`,
        );
      }

      const query = `${count(seen.size, 'trace')} of ${searched.join(', ') || 'no service in scope'}, ${toIso(range.from)} to ${toIso(range.to)}`;
      return { gaps: [...gaps], origin: { source: name, query, link: null } };
    },
  };
}

/** The alert's subject if the store knows it, since its traces hold all that it waits for. Zipkin knows names in lower case. */
function servicesToSearch({ services, focus }: ReadRequest, stored: string[]): string[] {
  const known = new Set(stored);
  const asStored = (service: string): string[] =>
    [service, service.toLowerCase()].filter((one) => known.has(one)).slice(0, 1);
  const subject = services.filter((service) => service === focus?.service).flatMap(asStored);
  return subject.length > 0 ? subject : services.flatMap(asStored).slice(0, MAX_STAND_INS);
}

/** A store matches one spelling, so the first that it has is taken: `production` for an alert's `prod`. */
async function environmentFilter(
  store: TraceStore,
  fetcher: Fetcher,
  where: Pick<Search, 'service' | 'range'>,
  attribute: string,
  environment: string,
): Promise<Search['attributes']> {
  for (const spelling of environmentSpellings(environment)) {
    const attributes = { [attribute]: spelling };
    let found = false;
    const sink = { take: () => (found = true), reject() {} };
    await store.search({ ...where, attributes, limit: 1, failed: false }, fetcher, sink);
    if (found) return attributes;
  }
  return { [attribute]: environment };
}

function isIn({ environment }: Span, wanted: string | undefined): boolean {
  return !environment || !wanted || normalEnvironment(environment) === normalEnvironment(wanted);
}

/** Not every store can search by status. */
function unlessRefused(error: unknown): void {
  if (!(error instanceof HttpError && error.status === 400)) throw error;
}

function budgetedFetcher(http: HttpClient, { maxReadMiB }: TraceSettings, signal: AbortSignal): Fetcher {
  const deadline = performance.now() + MAX_READ_MS;
  let bytes = 0;
  const text: Fetcher['text'] = async (request) => {
    const { body } = await http.text({ ...request, headers: { accept: 'application/json' }, signal });
    bytes += body.length;
    return body;
  };
  return {
    text,
    json: async (request, schema) => http.parse(await text(request), schema),
    isSpent: () => bytes > maxReadMiB * MIB || performance.now() > deadline,
  };
}
