import { z } from 'zod';
import { parseInput } from '../../domain/validation.ts';
import { Timestamp } from '../../domain/timestamp.ts';
import { detail, labelsFrom, SomeText, SomeTime, Text } from './fields.ts';
import { type SharedSecrets, signedWith } from './hmac.ts';
import { readSeverity } from './labels.ts';
import type { Sender } from './sender.ts';

const Kind = z.object({ event: z.object({ event_type: z.string() }) });

const Reference = detail(z.object({ summary: SomeText, name: SomeText }));

const Body = z.object({
  event: z.object({
    occurred_at: Timestamp,
    data: z.object({
      id: Text,
      title: SomeText,
      created_at: SomeTime,
      html_url: SomeText,
      urgency: SomeText,
      service: Reference,
      priority: Reference,
    }),
  }),
});

/** Every other type is passed over, our own notes among them. */
const LIFECYCLE = ['incident.triggered', 'incident.reopened', 'incident.resolved'];

/** Webhooks v3. */
export const pagerduty: Sender<SharedSecrets> = {
  read(body) {
    const type = parseInput(Kind, body).event.event_type;
    if (!LIFECYCLE.includes(type)) return {};
    const { occurred_at: occurredAt, data } = parseInput(Body, body).event;
    const service = data.service?.summary ?? data.service?.name;
    const priority = data.priority?.summary ?? data.priority?.name;
    return {
      alerts: [
        {
          fingerprint: data.id,
          name: data.title,
          service,
          // Urgency decides whether PagerDuty wakes someone. Priorities are named by each account.
          severity: readSeverity(data.urgency ?? priority),
          startsAt: type === 'incident.reopened' ? occurredAt : (data.created_at ?? occurredAt),
          labels: labelsFrom({ incident_id: data.id, service, urgency: data.urgency, priority }),
          url: data.html_url,
          // A resolution does not say whether the incident had been reopened.
          ...(type === 'incident.resolved'
            ? { status: 'resolved', endsAt: occurredAt, startUnknown: true }
            : { status: 'firing' }),
        },
      ],
    };
  },
  signing: signedWith({ header: 'X-PagerDuty-Signature', prefix: 'v1=' }),
};
