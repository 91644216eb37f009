import { z } from 'zod';
import { toIso } from '../../domain/time.ts';
import { isRecord, parseInput } from '../../domain/validation.ts';
import { detail, labelsFrom, someOf, SomeText, SomeTime, Text } from './fields.ts';
import { type SharedSecrets, signedWith } from './hmac.ts';
import { type LabelRules, locateAlert, readSeverity } from './labels.ts';
import type { ReadAlert, Sender } from './sender.ts';

const Tag = z.union([
  z.tuple([z.string(), Text]),
  z.object({ key: z.string(), value: Text }).transform(({ key, value }): [string, string] => [key, value]),
]);

/** Only these fields are kept: the rest of an event is user data and whole stacks. */
const Event = z.object({
  title: SomeText,
  culprit: SomeText,
  level: SomeText,
  environment: SomeText,
  datetime: SomeTime,
  timestamp: SomeTime,
  tags: someOf(Tag),
  url: SomeText,
  web_url: SomeText,
});

const IssueAlert = z.object({
  data: z.object({ event: Event.extend({ issue_id: SomeText }), triggered_rule: SomeText }),
});

const MetricAlert = z.object({
  data: z.object({
    description_text: SomeText,
    web_url: SomeText,
    metric_alert: z.object({
      id: Text,
      title: SomeText,
      projects: someOf(Text),
      date_started: SomeTime,
      date_closed: SomeTime,
      alert_rule: detail(z.object({ name: SomeText, environment: SomeText, projects: someOf(Text) })),
    }),
  }),
});

const Issue = z.object({
  data: z.object({
    issue: z.object({
      id: Text,
      title: SomeText,
      culprit: SomeText,
      level: SomeText,
      firstSeen: SomeTime,
      web_url: SomeText,
      permalink: SomeText,
      project: detail(z.object({ slug: SomeText })),
    }),
  }),
});

const Legacy = z.object({ id: Text, project_slug: SomeText, project: SomeText, url: SomeText, event: Event });

const Kind = z.object({
  action: z.string(),
  data: z.object({
    event: detail(z.object({})),
    metric_alert: detail(z.object({})),
    issue: detail(z.object({})),
  }),
});

/** Personal, and different in each event. */
const PRIVATE_TAGS = new Set(['user', 'sentry:user']);
const ISSUE_ENDS = ['resolved', 'archived', 'ignored'];

/** The kind is told from the body, since `Sentry-Hook-Resource` is not signed. */
export const sentry: Sender<SharedSecrets> = {
  read(body, rules) {
    if (isRecord(body) && 'event' in body) return { alerts: [fromLegacy(body, rules)] };
    const { action, data } = parseInput(Kind, body);
    if (data.event && action === 'triggered') return { alerts: [fromIssueAlert(body, rules)] };
    if (data.metric_alert && ['critical', 'warning', 'resolved'].includes(action)) {
      return { alerts: [fromMetricAlert(body, action)] };
    }
    if (data.issue && ['created', 'unresolved', ...ISSUE_ENDS].includes(action)) {
      return { alerts: [fromIssue(body, action)] };
    }
    return {};
  },
  signing: signedWith({ header: 'Sentry-Hook-Signature' }),
};

function fromIssueAlert(body: unknown, rules: LabelRules): ReadAlert {
  const { event, triggered_rule: rule } = parseInput(IssueAlert, body).data;
  const project = /\/projects\/[^/]+\/([^/]+)\/events\//.exec(event.url ?? '')?.[1];
  const name = event.title ?? rule;
  const issueId = event.issue_id ?? /\/issues\/(\d+)/.exec(event.web_url ?? '')?.[1] ?? `${project}/${name}`;
  return { ...fromEvent(event, issueId, project, rules), name };
}

/** The flat body of the old webhook plugin. */
function fromLegacy(body: unknown, rules: LabelRules): ReadAlert {
  const { id, project_slug: slug, project, url, event } = parseInput(Legacy, body);
  return { ...fromEvent(event, id, slug ?? project, rules), url };
}

function fromEvent(
  event: z.infer<typeof Event>,
  issueId: string,
  project: string | undefined,
  rules: LabelRules,
): ReadAlert {
  const labels = Object.fromEntries(event.tags.filter(([key]) => !PRIVATE_TAGS.has(key)));
  const { service, environment } = locateAlert(labels, rules);
  return {
    fingerprint: `issue:${issueId}`,
    status: 'firing',
    name: event.title,
    service: service ?? project,
    environment: environment ?? event.environment,
    severity: readSeverity(event.level ?? labels.level),
    summary: event.culprit,
    startsAt: event.datetime ?? event.timestamp ?? toIso(Date.now()),
    startUnknown: true,
    labels,
    url: event.web_url,
  };
}

function fromMetricAlert(body: unknown, action: string): ReadAlert {
  const { metric_alert: alert, description_text: summary, web_url: url } = parseInput(MetricAlert, body).data;
  const [project] = [...alert.projects, ...(alert.alert_rule?.projects ?? [])];
  return {
    fingerprint: `metric:${alert.id}`,
    status: action === 'resolved' ? 'resolved' : 'firing',
    name: alert.alert_rule?.name ?? alert.title,
    service: project,
    environment: alert.alert_rule?.environment,
    severity: readSeverity(action),
    summary,
    startsAt: alert.date_started ?? toIso(Date.now()),
    endsAt: alert.date_closed,
    ...(!alert.date_started && { startUnknown: true }),
    labels: labelsFrom({ project }),
    url,
  };
}

function fromIssue(body: unknown, action: string): ReadAlert {
  const { issue } = parseInput(Issue, body).data;
  // The body does not say when an issue was resolved or came back, so our clock does.
  const now = toIso(Date.now());
  return {
    fingerprint: `issue:${issue.id}`,
    status: ISSUE_ENDS.includes(action) ? 'resolved' : 'firing',
    name: issue.title,
    service: issue.project?.slug,
    severity: readSeverity(issue.level),
    summary: issue.culprit,
    startsAt: action === 'unresolved' ? now : (issue.firstSeen ?? now),
    endsAt: now,
    startUnknown: true,
    labels: labelsFrom({ project: issue.project?.slug }),
    url: issue.web_url ?? issue.permalink,
  };
}
