import type { MetricKind, MetricUnit } from '../../../domain/telemetry.ts';

export const SERVER_ERROR = '5..';
/** The gRPC codes that OpenTelemetry counts as the server's fault, by number and by both spellings of their names. */
export const GRPC_FAULT = {
  number: '2|4|12|13|14|15',
  upper: 'UNKNOWN|DEADLINE_EXCEEDED|UNIMPLEMENTED|INTERNAL|UNAVAILABLE|DATA_LOSS',
  camel: 'Unknown|DeadlineExceeded|Unimplemented|Internal|Unavailable|DataLoss',
};

interface Written {
  query: string;
  per?: string;
  combine?: 'sum' | 'max' | 'min' | 'avg';
  kind: MetricKind;
  unit: MetricUnit;
}

export const rate = (counter: string): string => `rate(${counter}[$window])`;

export const total = (query: string, unit: MetricUnit): Written => ({ query, kind: 'saturation', unit });

export const highest = (query: string, unit: MetricUnit): Written => ({
  ...total(query, unit),
  combine: 'max',
});

/** How much of something is used. A limit of 0 or less means that there is none. */
export const share = (used: string, limit: string): Written => ({
  ...total(used, 'ratio'),
  per: `${limit} > 0`,
});

export const traffic = (query: string): Written => ({ query, kind: 'traffic', unit: 'per_second' });

export const failures = (query: string): Written => ({ query, kind: 'errors', unit: 'per_second' });

/** The share of replicas that answer. */
export const health = (query: string): Written => ({ query, combine: 'avg', kind: 'success', unit: 'ratio' });

export const events = (query: string): Written => ({ query, kind: 'errors', unit: 'count' });

export const restartsFrom = (startTime: string): Written => events(`changes(${startTime}[$window])`);

export const restartsBy = (uptime: string): Written => events(`resets(${uptime}[$window])`);
