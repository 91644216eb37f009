import { z } from 'zod';
import { Severity } from './alert.ts';
import { Entity, Relation } from './entity.ts';
import { Edge } from './telemetry.ts';
import { TimeRange } from './time.ts';

/** What an investigation is about, and the bounds that every later read must stay within. */
export const AlertContext = z.object({
  /** The name of the alert that opened the incident. */
  title: z.string(),
  summary: z.string().nullable(),
  service: z.string().nullable(),
  environment: z.string().nullable(),
  /** Those that its alerts name, if any do. */
  clusters: z.array(z.string()).optional(),
  /** Likewise. */
  namespaces: z.array(z.string()).optional(),
  /** Those of the alert that opened the incident. */
  labels: z.record(z.string(), z.string()).optional(),
  severity: Severity,
  /** When the first alert began. The fault itself is older. */
  alertTime: z.number(),
  /** Reaches back far enough to hold a baseline, and forward as far as there is data. */
  range: TimeRange,
  /** Nearest to the alerting service first. */
  services: z.array(z.string()),
  edges: z.array(Edge),
  /** What sources know beyond names and calls: which are databases, what runs where, which names are one thing. */
  entities: z.array(Entity).optional(),
  relations: z.array(Relation).optional(),
});
export type AlertContext = z.infer<typeof AlertContext>;
