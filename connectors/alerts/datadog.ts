import { z } from 'zod';
import type { Severity } from '../../domain/alert.ts';
import { parseInput } from '../../domain/validation.ts';
import { Timestamp } from '../../domain/timestamp.ts';
import { MAX_PAIRS_READ, someOf, SomeText } from './fields.ts';
import { type Labels, locateAlert, readSeverity } from './labels.ts';
import type { Sender } from './sender.ts';
import { computeFingerprint } from './tidy.ts';

/** Datadog leaves a variable that it has no value for empty, or as it was written. */
const Variable = SomeText.transform((text) => (text && isFilled(text) ? text : undefined));
const isFilled = (text: string): boolean => !/^(?:\$[A-Z_]+|null|\*)$/.test(text);

const Tags = z
  .preprocess(
    (value) => (typeof value === 'string' ? value.split(',', MAX_PAIRS_READ) : value),
    someOf(z.string().trim().min(1).refine(isFilled)),
  )
  .default([]);

/** examples/webhooks/datadog.json. Datadog's default template, which has less, is read too. */
const Body = z.object({
  title: z.string(),
  date: Timestamp,
  alert_id: Variable,
  alert_cycle_key: Variable,
  alert_transition: Variable,
  alert_priority: Variable,
  alert_scope: Tags,
  tags: Tags,
  body: Variable,
  link: Variable,
});

const TRANSITION = /^(?:re-?)?(?:triggered|warn|no data|notify)|^recovered/i;
const MAX_TITLE_READ = 4000;

export const datadog: Sender = {
  read(input, rules) {
    const body = parseInput(Body, input);
    const { prefixes, name } = splitTitle(body.title.slice(0, MAX_TITLE_READ));
    const heading = prefixes.find((prefix) => TRANSITION.test(prefix));
    const transition = (body.alert_transition ?? heading)?.toLowerCase();
    // Without a transition it is an event that mentions the webhook, and no monitor's.
    if (transition === undefined || prefixes.includes('TEST')) return {};

    const scope = body.alert_scope.length > 0 ? body.alert_scope : scopeIn(heading);
    const labels = { ...toLabels(body.tags), ...toLabels(scope) };
    const priority = body.alert_priority ?? prefixes.find((prefix) => /^P\d$/.test(prefix));
    const isOver = transition.startsWith('recovered');
    return {
      alerts: [
        {
          // Not the cycle alone, so that the next recovery makes up for one that was lost.
          fingerprint: computeFingerprint({
            monitor: body.alert_id ?? body.alert_cycle_key ?? name,
            scope: scope.toSorted().join(),
          }),
          status: isOver ? 'resolved' : 'firing',
          name,
          ...locateAlert(labels, rules),
          severity: severityFrom(transition, priority),
          summary: body.body?.replaceAll('%%%', '').trim().split('\n', 1)[0],
          startsAt: body.date,
          endsAt: isOver ? body.date : null,
          // "Triggered" stands for itself, since after a warning it raises the incident's severity.
          ...(!transition.startsWith('triggered') && { startUnknown: true }),
          labels,
          url: body.link,
        },
      ],
    };
  },
};

/** Such as `[P2] [Triggered on {path:/a[0]}] Name`. */
function splitTitle(title: string): { prefixes: string[]; name: string } {
  const prefixes: string[] = [];
  let name = title.trim();
  for (
    let match;
    (match = /^\[((?:\{[^{}]*\}|[^\]{])*)\]\s*/.exec(name));
    name = name.slice(match[0].length)
  ) {
    prefixes.push(match[1] ?? '');
  }
  return { prefixes, name: name || (prefixes.at(-1) ?? '') };
}

function scopeIn(heading = ''): string[] {
  return Tags.parse(/^[^{]*\{(.*)\}$/.exec(heading)?.[1]);
}

/** Sorted, so that a key with several values keeps the same one however they arrive. */
function toLabels(tags: string[]): Labels {
  return Object.fromEntries(
    tags.toSorted().map((tag) => {
      const colon = tag.indexOf(':');
      return colon < 0 ? [tag, ''] : [tag.slice(0, colon), tag.slice(colon + 1)];
    }),
  );
}

function severityFrom(transition: string, priority: string | undefined): Severity {
  const severity = readSeverity(priority ?? (/^(?:re-?)?triggered/.test(transition) ? 'critical' : null));
  return severity === 'critical' && /^(?:re-?)?(?:warn|no data)/.test(transition) ? 'warning' : severity;
}
