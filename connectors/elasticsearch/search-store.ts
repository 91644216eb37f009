import { z } from 'zod';
import { count } from '../../domain/text.ts';
import { SECOND } from '../../domain/time.ts';
import { HttpClient } from '../http/client.ts';
import { ERROR_FIELDS, STACK_FIELDS, readContent, textAt } from '../logs/document.ts';
import { equalities } from '../logs/settings.ts';
import { type Count, type LogStore, MAX_VALUES, type Selection } from '../logs/store.ts';
import type { SourcePlace } from '../source.ts';
import { Mapping } from './mapping.ts';
import { type Exact, discoverLink, luceneQuery, problemQuery, searchQuery } from './query.ts';
import type { SearchSettings } from './settings.ts';

/** Asked for beside the configured fields. A whole document is mostly its shipper's metadata. */
const USUAL_FIELDS = 'message msg log body level severity severity_text trace.id trace_id traceId'.split(' ');
/** What Elastic's mapping for OpenTelemetry keeps under other names. */
const ALIASED_FIELDS = ['trace.id', 'exception.message', 'exception.stacktrace'];

const Key = z.union([z.string(), z.number()]).transform(String);
const Step = z.object({
  key: z.number(),
  doc_count: z.number(),
  problems: z.object({ doc_count: z.number() }),
});
const Hit = z.object({
  _source: z.looseObject({}).default({}),
  fields: z.record(z.string(), z.array(z.unknown())).default({}),
  sort: z.tuple([z.number()]),
});
const Answer = z.object({
  timed_out: z.boolean(),
  _shards: z.object({ total: z.number(), failed: z.number() }),
  hits: z.object({ hits: z.array(Hit) }),
  aggregations: z
    .object({
      values: z.object({
        buckets: z.array(z.object({ key: Key, steps: z.object({ buckets: z.array(Step) }).optional() })),
      }),
    })
    .optional(),
});

export function searchStore(settings: SearchSettings, place: SourcePlace): LogStore {
  const http = new HttpClient(
    settings.type === 'opensearch' ? 'OpenSearch' : 'Elasticsearch',
    settings,
    place,
  );
  const { fields, index, discover } = settings;
  const mapping = new Mapping(http, settings);

  async function search(
    selection: Selection,
    field: string,
    rest: (exact: Exact) => object,
  ): Promise<z.output<typeof Answer> & { gaps: string[] }> {
    const { signal } = selection;
    const { exact, gaps: unmapped } = await mapping.resolve(
      [field, ...equalities(settings, selection).map(([name]) => name)],
      signal,
    );
    const json = {
      query: searchQuery(settings, selection, exact),
      track_total_hits: false,
      size: 0,
      ...rest(exact),
    };
    const { body } = await http.json({ path: [index, '_search'], body: { json }, signal }, Answer);
    const { total, failed } = body._shards;
    const gaps = [
      ...unmapped,
      ...(body.timed_out ? [`${http.system} timed out, and answered in part`] : []),
      ...(failed > 0 ? [`${http.system} failed on ${failed} of ${count(total, 'shard')}`] : []),
    ];
    return { ...body, gaps };
  }

  return {
    system: http.system,
    pageSize: 2000,

    async values(field, selection) {
      const { aggregations, gaps } = await search(selection, field, (exact) => ({
        aggs: { values: { terms: { field: exact(field), size: MAX_VALUES } } },
      }));
      return { values: (aggregations?.values.buckets ?? []).map(({ key }) => key).filter(Boolean), gaps };
    },

    async count(selection, stepMs) {
      const steps = {
        date_histogram: { field: fields.time, fixed_interval: `${stepMs / SECOND}s`, min_doc_count: 1 },
        aggs: { problems: { filter: problemQuery(settings) } },
      };
      const { aggregations, gaps } = await search(selection, fields.service, (exact) => ({
        aggs: {
          values: {
            terms: { field: exact(fields.service), size: selection.services.length },
            aggs: { steps },
          },
        },
      }));
      const counts = (aggregations?.values.buckets ?? []).flatMap(({ key: service, steps }) =>
        (steps?.buckets ?? []).flatMap(({ key: time, doc_count: lines, problems }): Count[] => [
          { service, time, kind: 'problems', lines: problems.doc_count },
          { service, time, kind: 'ordinary', lines: lines - problems.doc_count },
        ]),
      );
      return { counts, gaps };
    },

    async newest(selection, size) {
      const service = fields.service.replace(/\.keyword$/, '');
      const names = [
        service,
        fields.message,
        fields.level,
        ...USUAL_FIELDS,
        ...ERROR_FIELDS,
        ...STACK_FIELDS,
      ];
      const { hits, gaps } = await search(selection, fields.service, () => ({
        size,
        // Milliseconds, also from an index that keeps nanoseconds.
        sort: [{ [fields.time]: { order: 'desc', numeric_type: 'date', unmapped_type: 'date' } }],
        // Only `fields` follows an alias or a pass-through, and only `_source` has what is unmapped or too long to index.
        fields: [service, fields.message, fields.level, ...ALIASED_FIELDS],
        _source: names,
      }));
      const lines = hits.hits.map(({ _source: stored, fields: found, sort: [time] }) => {
        const firsts = Object.entries(found).map(([name, [value]]): [string, unknown] => [name, value]);
        const document = { ...stored, ...Object.fromEntries(firsts) };
        return { time, service: textAt(document, service) ?? '', ...readContent(document, fields) };
      });
      return { lines, gaps };
    },

    explain(selection) {
      const query = luceneQuery(settings, selection);
      return { query, link: discover ? discoverLink(discover, query, selection) : null };
    },
  };
}
