import type { Span } from '../../../domain/span.ts';
import type { Handler, Reply } from '../stand-in.ts';
import { asJaeger, asOtlp, asZipkin } from './formats.ts';

// Stand-ins that refuse what the real stores refuse, and any parameter that those would ignore.

interface Query {
  service: string;
  from: number;
  to: number;
  limit: number;
  failed: boolean;
  environment?: string;
}

const NOT_FOUND: Reply = { status: 404, body: '404 page not found' };
const badRequest = (error: string): Reply => ({ status: 400, json: { error } });

function find(traces: Span[][], { service, from, to, limit, failed, environment }: Query) {
  const matches = (span: Span) =>
    span.service === service &&
    span.start >= from &&
    span.start <= to &&
    (!failed || span.error !== undefined) &&
    (!environment || span.environment === environment);
  return traces.filter((trace) => trace.some(matches)).slice(-limit);
}

const servicesIn = (traces: Span[][]) => [...new Set(traces.flat().map(({ service }) => service))];

function parameters(url: URL, allowed: string[]) {
  expect(allowed).toEqual(expect.arrayContaining([...url.searchParams.keys()]));
  return Object.fromEntries(url.searchParams);
}

function wholeNumber(text: string | undefined) {
  expect(text).toMatch(/^\d+$/);
  return Number(text);
}

export const jaegerV1 =
  (traces: Span[][]): Handler =>
  ({ url }) => {
    if (url.pathname === '/api/services')
      return { json: { data: traces.length > 0 ? servicesIn(traces) : null } };
    if (url.pathname === '/api/dependencies')
      return { json: { data: [{ parent: 'web', child: 'search', callCount: 3 }] } };
    if (url.pathname !== '/api/traces') return NOT_FOUND;
    const {
      service,
      start,
      end,
      limit,
      tags = '{}',
    } = parameters(url, ['service', 'start', 'end', 'limit', 'tags']);
    if (!service) return badRequest("parameter 'service' is required");
    const [from, to] = [wholeNumber(start) / 1000, wholeNumber(end) / 1000];
    const found = find(traces, {
      service,
      from,
      to,
      limit: wholeNumber(limit),
      failed: JSON.parse(tags).error === 'true',
      environment: JSON.parse(tags)['deployment.environment.name'],
    });
    return { json: { data: found.map(asJaeger), total: 0, limit: 0, offset: 0, errors: null } };
  };

/** One that has dropped v1's search, and that ignores `query.attributes` as those before 2.19 do. */
export const jaegerV3 =
  (traces: Span[][]): Handler =>
  ({ url }) => {
    if (url.pathname === '/api/v3/services')
      return { json: traces.length > 0 ? { services: servicesIn(traces) } : {} };
    if (url.pathname !== '/api/v3/traces') return NOT_FOUND;
    const names = ['service_name', 'start_time_min', 'start_time_max', 'num_traces', 'attributes'].map(
      (name) => `query.${name}`,
    );
    const given = parameters(url, names);
    const [service = '', min = '', max = '', limit] = names.map((name) => given[name]);
    if (![min, max].every((time) => /^\d{4}-\d\d-\d\dT[\d:.]+Z$/.test(time)))
      return badRequest('malformed time');
    const found = find(traces, {
      service,
      from: Date.parse(min),
      to: Date.parse(max),
      limit: wholeNumber(limit),
      failed: false,
    });
    if (found.length === 0)
      return { status: 404, json: { error: { httpCode: 404, message: 'No traces found' } } };
    return { json: { result: { resourceSpans: found.flatMap((trace) => asOtlp(trace)) } } };
  };

export const zipkin =
  (given: Span[][]): Handler =>
  ({ url }) => {
    const traces = given.map((trace) =>
      trace.map((span) => ({ ...span, service: span.service.toLowerCase() })),
    );
    if (url.pathname === '/api/v2/services') return { json: servicesIn(traces) };
    if (url.pathname === '/api/v2/dependencies')
      return { json: [{ parent: 'web', child: 'search', callCount: 3 }] };
    if (url.pathname !== '/api/v2/traces') return NOT_FOUND;
    const {
      serviceName = '',
      endTs,
      lookback,
      limit,
      annotationQuery,
    } = parameters(url, ['serviceName', 'endTs', 'lookback', 'limit', 'annotationQuery']);
    const to = wholeNumber(endTs);
    if (wholeNumber(lookback) === 0) return badRequest('lookback <= 0');
    const failed = annotationQuery?.split(' and ').includes('error') ?? false;
    return {
      json: find(traces, {
        service: serviceName,
        from: to - Number(lookback),
        to,
        limit: wholeNumber(limit),
        failed,
        environment: /deployment\.environment\.name=(\S+)/.exec(annotationQuery ?? '')?.[1],
      }).map(asZipkin),
    };
  };

const STRING = String.raw`"(?:[^"\\]|\\.)*"`;
const TRACE_QL = new RegExp(
  `^\\{ resource\\.service\\.name = (${STRING})(?: && resource\\.deployment\\.environment\\.name = (${STRING}))?( && status = error)? \\}$`,
);

export const tempo =
  (traces: Span[][]): Handler =>
  ({ url, headers }) => {
    const id = /^\/api\/traces\/([\da-f]{32})$/.exec(url.pathname)?.[1];
    if (id) {
      expect(headers.accept).toBe('application/json');
      const trace = traces.find(([first]) => first!.traceId === id);
      return trace ? { json: { batches: asOtlp(trace, true) } } : NOT_FOUND;
    }
    const { q = '', start, end, limit, spss = '3' } = parameters(url, ['q', 'start', 'end', 'limit', 'spss']);
    const [from, to] = [wholeNumber(start), wholeNumber(end)];
    if (to <= from || to >= 2 ** 32) return badRequest('http parameter start must be before end');
    if (to - from > 168 * 3600) return badRequest('range specified by start and end exceeds 168h0m0s');
    if (url.pathname === '/api/v2/search/tag/resource.service.name/values') {
      const tagValues = servicesIn(traces).map((value) => ({ type: 'string', value }));
      return { json: tagValues.length > 0 ? { tagValues } : { metrics: {} } };
    }
    if (url.pathname !== '/api/search') return NOT_FOUND;
    const [, service, environment = 'null', failed] = TRACE_QL.exec(q) ?? [];
    if (!service || Number(spss) > 100) return badRequest('invalid TraceQL query');
    const found = find(traces, {
      ...{ service: JSON.parse(service), environment: JSON.parse(environment), failed: Boolean(failed) },
      ...{ from: from * 1000, to: to * 1000, limit: wholeNumber(limit) },
    });
    const summaries = found.map(([first]) => ({ traceID: first!.traceId.replace(/^0+/, '') }));
    return { json: { ...(found.length > 0 && { traces: summaries }), metrics: {} } };
  };
