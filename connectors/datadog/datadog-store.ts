import { z } from 'zod';
import { SECOND } from '../../domain/time.ts';
import { quotable } from '../http/failure.ts';
import { readContent } from '../logs/document.ts';
import { type Count, type LogStore, MAX_VALUES, PROBLEM_LEVELS, type Selection } from '../logs/store.ts';
import type { SourcePlace } from '../source.ts';
import { logQuery } from './query.ts';
import { RateLimit } from './rate-limit.ts';
import type { DatadogSettings } from './settings.ts';
import { appLink, datadogClient } from './site.ts';

/** The limits of all groupings, multiplied, may not pass this. */
const MAX_BUCKETS = 10_000;
const MAX_LEVELS = 10;

const Time = z.iso.datetime({ offset: true }).transform(Date.parse);
const Meta = z
  .object({
    status: z.string().optional(),
    warnings: z.array(z.object({ title: z.string().optional(), detail: z.string().optional() })).nullish(),
  })
  .optional();
const Bucket = z.object({
  by: z.record(z.string(), z.coerce.string()),
  computes: z.object({
    c0: z.union([
      z.number().transform(() => []),
      z.array(z.object({ time: Time, value: z.number().nullable() })),
    ]),
  }),
});
const Aggregate = z.object({ data: z.object({ buckets: z.array(Bucket).nullish() }), meta: Meta });
const Log = z.looseObject({
  timestamp: Time,
  service: z.string().optional(),
  tags: z.array(z.string()).default([]),
  attributes: z.looseObject({}).default({}),
});
const Search = z.object({ data: z.array(z.object({ attributes: Log })), meta: Meta });

export function datadogStore(settings: DatadogSettings, place: SourcePlace): LogStore {
  const http = datadogClient(settings, place);
  const searches = new RateLimit(http.system);
  const { fields } = settings;

  const filterOf = (selection: Selection): object => ({
    query: logQuery(settings, selection),
    from: String(selection.range.from),
    to: String(selection.range.to),
  });

  const gapsOf = (meta: z.output<typeof Meta>): string[] => [
    ...(meta?.status === 'timeout' ? [`${http.system} timed out, and answered in part`] : []),
    ...(meta?.warnings ?? []).map(
      ({ title, detail }) => `${http.system} warned: ${quotable(detail ?? title ?? '', [])}`,
    ),
  ];

  async function aggregate(
    selection: Selection,
    compute: object,
    groups: object[],
  ): Promise<{ buckets: z.output<typeof Bucket>[]; gaps: string[] }> {
    const json = {
      filter: filterOf(selection),
      compute: [{ aggregation: 'count', ...compute }],
      group_by: groups,
    };
    const path = ['api', 'v2', 'logs', 'analytics', 'aggregate'];
    const { body } = await http.json({ path, body: { json }, signal: selection.signal }, Aggregate);
    return { buckets: body.data.buckets ?? [], gaps: gapsOf(body.meta) };
  }

  return {
    system: http.system,
    pageSize: 1000,

    async values(facet, selection) {
      const { buckets, gaps } = await aggregate(selection, { type: 'total' }, [{ facet, limit: MAX_VALUES }]);
      return { values: buckets.flatMap(({ by }) => by[facet] || []), gaps };
    },

    async count(selection, stepMs) {
      const { buckets, gaps } = await aggregate(
        selection,
        { type: 'timeseries', interval: `${stepMs / SECOND}s` },
        [
          { facet: fields.service, limit: Math.min(selection.services.length, MAX_BUCKETS / MAX_LEVELS) },
          { facet: fields.level, limit: MAX_LEVELS, missing: 'none' },
        ],
      );
      const counts = buckets.flatMap(({ by, computes }) =>
        computes.c0.map(({ time, value }): Count => ({
          service: by[fields.service] ?? '',
          kind: PROBLEM_LEVELS.includes(by[fields.level] ?? '') ? 'problems' : 'ordinary',
          time,
          lines: value ?? 0,
        })),
      );
      return { counts, gaps };
    },

    async newest(selection, limit, deadline) {
      const { signal } = selection;
      const json = { filter: filterOf(selection), sort: '-timestamp', page: { limit } };
      const path = ['api', 'v2', 'logs', 'events', 'search'];
      const { body } = await searches.send(
        () => http.json({ path, body: { json }, signal }, Search),
        deadline,
        signal,
      );
      const prefix = `${fields.service}:`;
      const names = { message: fields.message.replace('@', ''), level: fields.level.replace('@', '') };
      const lines = body.data.map(({ attributes: { timestamp, tags, attributes, ...reserved } }) => {
        const tagged = tags.find((tag) => tag.startsWith(prefix))?.slice(prefix.length);
        const service = (fields.service === 'service' && reserved.service) || tagged || '';
        return { time: timestamp, service, ...readContent({ ...attributes, ...reserved }, names) };
      });
      return { lines, gaps: gapsOf(body.meta) };
    },

    explain(selection) {
      const query = logQuery(settings, selection);
      const { from, to } = selection.range;
      return { query, link: appLink(settings, ['logs'], { query, from_ts: from, to_ts: to, live: 'false' }) };
    },
  };
}
