import { z } from 'zod';
import { type Alert, Severity, worstSeverity } from './alert.ts';
import { IsoTime } from './time.ts';

/** `idle`: closed because its alerts went quiet without ever being resolved. */
export const IncidentStatus = z.enum(['open', 'resolved', 'idle']);
export type IncidentStatus = z.infer<typeof IncidentStatus>;

export const Incident = z.object({
  id: z.string(),
  status: IncidentStatus,
  /** The name and summary of the alert that opened it. */
  title: z.string(),
  summary: z.string().nullable(),
  service: z.string().nullable(),
  environment: z.string().nullable(),
  /** The worst among its alerts. */
  severity: Severity,
  workflowId: z.string(),
  /** When the alert that opened it, or opened it again, began, by the sender's clock. */
  startedAt: IsoTime,
  openedAt: IsoTime,
  closedAt: IsoTime.nullable(),
  /** In a storm, the incident with the same cause that speaks for this one. */
  leadId: z.string().nullable(),
});
export type Incident = z.infer<typeof Incident>;

export type NewIncident = Omit<Incident, 'status' | 'openedAt' | 'closedAt' | 'leadId'>;

/** An incident for the alerts of one group, named after the earliest. */
export function newIncident(id: string, alerts: Alert[]): NewIncident {
  const first = alerts.reduce((earliest, alert) => (alert.startsAt < earliest.startsAt ? alert : earliest));
  const { name: title, summary, service, environment, startsAt: startedAt } = first;
  const severity = worstSeverity(alerts.map((alert) => alert.severity));
  // Such as `incident-checkout-prod-7k3f9a2m4x`: readable in Temporal UI, and safe in a URL or a shell.
  const subject = `${service ?? title} ${environment ?? ''}`.toLowerCase().slice(0, 80);
  const workflowId = ['incident', ...(subject.match(/[a-z\d]+/g) ?? []), id].join('-');
  return { id, title, summary, service, environment, severity, workflowId, startedAt };
}

/** What must stand above a brief, which speaks as if its incident were going on, and alone. */
export function notesAboveBrief({
  status,
  closedAt,
  leadId,
}: Pick<Incident, 'status' | 'closedAt' | 'leadId'>): string[] {
  const how = status === 'idle' ? 'Closed as idle' : 'Resolved';
  return [
    closedAt &&
      `${how} at ${closedAt.slice(0, 16).replace('T', ' ')} UTC. The brief below is from before that.`,
    leadId && `Same cause as incident ${leadId}, where the updates and any proposal are.`,
  ].filter((note) => note !== null);
}

/** Such as "HighErrorRatio on checkout in prod". */
export function describeSubject({
  title,
  service,
  environment,
}: Pick<Incident, 'title' | 'service' | 'environment'>): string {
  return [title, service && `on ${service}`, environment && `in ${environment}`].filter(Boolean).join(' ');
}

/** How Postgres tells a workflow what its incident looks like now. A higher version is newer. */
export const IncidentState = z.object({
  version: z.number(),
  status: IncidentStatus,
  severity: Severity,
  /** Shows a closing and reopening that fell between two messages. */
  reopenings: z.number().optional(),
});
export type IncidentState = z.infer<typeof IncidentState>;
