import { z } from 'zod';
import type { Recording } from '../../connectors/recording/index.ts';
import { InputError } from '../../domain/errors.ts';
import type { Edge, Series } from '../../domain/telemetry.ts';
import type { TimeRange } from '../../domain/time.ts';
import { Timestamp } from '../../domain/timestamp.ts';

/** The part of a webhook body that says when its alerts began. */
const TimedBody = z.looseObject({
  alerts: z.array(z.looseObject({ startsAt: Timestamp, status: z.string().optional() })).min(1),
});

export interface Contents {
  body: z.infer<typeof TimedBody>;
  alertTime: number;
  span: TimeRange | undefined;
  services: string[];
  edges: Edge[];
  series: Series[];
}

/** A recording's alert time, call graph and all of its metrics. */
export async function readContents({ dir, alertBody, source }: Recording): Promise<Contents> {
  const body = TimedBody.safeParse(alertBody).data;
  if (!body) throw new InputError(`${dir}: alert.json needs "alerts", each with a "startsAt"`);
  const alertTime = body.alerts
    .filter(({ status }) => status?.toLowerCase() !== 'resolved')
    .reduce((first, { startsAt }) => Math.min(first, Date.parse(startsAt)), Infinity);
  if (alertTime === Infinity) throw new InputError(`${dir}/alert.json: it holds no firing alert`);
  const request = {
    environment: null,
    range: { from: -Infinity, to: Infinity },
    signal: new AbortController().signal,
  };
  const { services = [], edges = [], span } = (await source.describe?.(request)) ?? {};
  const { series = [] } = (await source.readMetrics?.({ ...request, services })) ?? {};
  return { body, alertTime, span, services, edges, series };
}
