import { z } from 'zod';
import { MetricKind, MetricUnit } from '../../domain/telemetry.ts';
import { oneLine } from '../../domain/text.ts';

/** An entry of `series.json`: what a column's name cannot say. */
export const SeriesNote = z.object({
  column: z.string(),
  service: z.string().optional(),
  metric: z.string().optional(),
  kind: MetricKind.optional(),
  unit: MetricUnit.optional(),
  callee: z.string().optional(),
  alerting: z.boolean().optional(),
});
export type SeriesNote = z.infer<typeof SeriesNote>;

const TIME_COLUMN = /^(?:# ?)?(?:[@_]?time(?:[ _]?stamp)?|date(?:[ _]?time)?|ts)(?: ?\([^)]*\))?$/i;

export function isTimeColumn(name: string): boolean {
  return TIME_COLUMN.test(name.trim());
}

/** A spreadsheet would run a cell that starts with one of these; an apostrophe before it keeps it text. */
export function columnName(service: string, metric: string): string {
  return oneLine(`${service}/${metric}`).replace(/^[=+\-@]/, "'$&");
}

/** The first slash divides them, because metric names may hold routes. */
export function splitColumnName(name: string): { service: string; metric: string } | null {
  const [first = '', ...rest] = name.replace(/^'(?=[=+\-@])/, '').split('/');
  const service = first.trim();
  const metric = rest.join('/').trim();
  return service && metric ? { service, metric } : null;
}
