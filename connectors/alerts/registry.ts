import { z } from 'zod';
import type { Delivery } from '../../domain/alert.ts';
import { type Redact, redactDeep } from '../../domain/redact.ts';
import { alertmanager } from './alertmanager.ts';
import { argocd } from './argocd.ts';
import { cloudwatch } from './cloudwatch.ts';
import { datadog } from './datadog.ts';
import { deploys } from './deploy.ts';
import { generic } from './generic.ts';
import { github } from './github.ts';
import { grafana } from './grafana.ts';
import type { LabelRules } from './labels.ts';
import { pagerduty } from './pagerduty.ts';
import type { PostedDeploy } from './posted-deploy.ts';
import type { FetchText, Sender, Verify } from './sender.ts';
import { sentry } from './sentry.ts';
import { tidyAlert } from './tidy.ts';

const registered = {
  alertmanager,
  grafana,
  pagerduty,
  datadog,
  sentry,
  cloudwatch,
  generic,
  deploys,
  argocd,
  github,
};

export type SenderName = keyof typeof registered;
export const senderNames = Object.keys(registered) as SenderName[];
const senders: Record<SenderName, Sender> = registered;

/** The `webhooks` part of the settings: a key for each sender that can sign. */
export const WebhookSettings = z.strictObject(
  Object.fromEntries(
    Object.entries(senders).flatMap(([name, { signing }]) =>
      signing ? [[name, signing.settings.optional()]] : [],
    ),
  ),
);

/** Undefined for a sender with no signature configured, which needs a token instead. */
export function createVerifier(
  sender: SenderName,
  settings: z.infer<typeof WebhookSettings>,
  fetchText: FetchText,
): Verify | undefined {
  return settings[sender] === undefined
    ? undefined
    : senders[sender].signing?.verifier(settings[sender], fetchText);
}

/** The one way from a webhook body to alerts and deploys. */
export function readDelivery(
  sender: SenderName,
  body: unknown,
  rules: LabelRules,
  redact: Redact,
): Delivery & { deploys?: PostedDeploy[] } {
  const { alerts = [], unlisted = 0, deploys } = senders[sender].read(body, rules);
  const ignored = new Set(rules.ignore.map((name) => name.toLowerCase()));
  return {
    alerts: alerts
      .filter(({ name }) => !ignored.has(name?.toLowerCase() ?? ''))
      .map((alert) => tidyAlert(sender, alert, redact)),
    unlisted,
    ...(deploys && { deploys: redactDeep(deploys, redact) }),
  };
}
