import { z } from 'zod';
import { EntityKind } from '../../domain/entity.ts';
import { MetricKind, MetricUnit } from '../../domain/telemetry.ts';
import { Identifier, MatchValue } from '../settings.ts';
import { selectorsIn } from './expression.ts';

/** A dot also stands for the underscore that most servers make of it. */
const Name = z.string().regex(/^[a-z_][\w.:]*$/i, 'expected the name of a metric or a label');

const oneOrMore = <Item extends z.ZodType>(
  item: Item,
): z.ZodType<z.output<Item>[], z.input<Item> | z.input<Item>[]> =>
  z.union([z.array(item).min(1), item]).transform((given) => [given].flat() as z.output<Item>[]);

const Patterns = z.record(Name, MatchValue.refine(isRegex, 'expected a regular expression'));

const Query = z
  .string()
  .refine(
    (query) => selectorsIn(query)?.some(Boolean) && selectorsIn(query)?.every(({ metric }) => metric !== ''),
    'expected PromQL that names its metrics, such as rate(jobs_total[$window])',
  );

const requests = {
  duration: oneOrMore(Name).optional().describe('A histogram or summary, without its unit or _count.'),
  unit: z
    .enum(['seconds', 'milliseconds', 'microseconds', 'nanoseconds', 'unknown'])
    .default('seconds')
    .describe('Where the name on the server has none.'),
  buckets: Name.optional().describe('A finer histogram, for the percentile.'),
  count: Name.optional().describe("A counter of requests. Default: the duration's count."),
  failed: Patterns.default({}).describe('A request failed if any of these labels matches.'),
  failures: Name.optional().describe('A counter of failed requests, where no label tells.'),
  match: Patterns.default({}).describe('Only series on which all of these match.'),
  ignore: Patterns.default({}).describe('No series on which one of these matches.'),
  entity: oneOrMore(Name).optional().describe("Labels that name who is measured. Default: the profile's."),
};
const isMeasured = ({ duration, count }: { duration?: unknown; count?: unknown }): boolean =>
  Boolean(duration ?? count);
const UNMEASURED = 'expected duration or count';

const Requests = z.strictObject(requests).refine(isMeasured, UNMEASURED);
export type Requests = z.output<typeof Requests>;

const Calls = z
  .strictObject({
    ...requests,
    callee: oneOrMore(Name).describe("Labels that hold the callee's name or address."),
    port: Name.optional(),
  })
  .refine(isMeasured, UNMEASURED);
export type Calls = z.output<typeof Calls>;

const Metric = z.strictObject({
  query: Query.describe('PromQL with no aggregation. Sitrep narrows it and groups it by entity.'),
  per: Query.optional().describe('What to divide by, after both are summed.'),
  combine: z.enum(['sum', 'max', 'min', 'avg']).default('sum'),
  kind: MetricKind,
  unit: MetricUnit.optional(),
});
export type Metric = z.output<typeof Metric>;

/** What one library or exporter says, and about whom. */
export const Profile = z.strictObject({
  watches: z
    .string()
    .min(1)
    .optional()
    .describe(
      'For an exporter, what it stands for. A target is that exporter if it has the first of the metrics.',
    ),
  kind: EntityKind.default('service'),
  port: z.int().min(1).max(65_535).optional().describe('Where what it watches usually listens.'),
  entity: oneOrMore(Name)
    .optional()
    .describe("Labels that name who is measured. Default: the target's name."),
  requests: Requests.optional(),
  calls: Calls.optional(),
  metrics: z
    .record(Identifier, oneOrMore(Metric))
    .default({})
    .describe('Of several under one name, the first that exists.'),
});
export type Profile = z.output<typeof Profile>;

/** Profiles by name, as they are written. */
export type Profiles = Record<string, z.input<typeof Profile>>;

function isRegex(pattern: string): boolean {
  try {
    return Boolean(new RegExp(pattern));
  } catch {
    return false;
  }
}
