import { z } from 'zod';
import { InputError } from '../../domain/errors.ts';
import { clip } from '../../domain/text.ts';
import { Timestamp } from '../../domain/timestamp.ts';
import { parseInput } from '../../domain/validation.ts';
import { detail, optional, Pairs, someOf } from './fields.ts';
import { locateAlert } from './labels.ts';
import { Link, Name, parseOutcome } from './posted-deploy.ts';
import type { Sender } from './sender.ts';

/** examples/webhooks/argocd.yaml */
const Body = z.object({
  app: Name,
  phase: z.string(),
  labels: optional(Pairs),
  revision: optional(Name),
  /** In place of `revision`, for an application with several sources. */
  revisions: someOf(Name),
  startedAt: optional(Timestamp),
  url: detail(Link),
});

const MAX_VERSION = 200;

/** A sync is a deploy from when it began, however it ends: one can fail after it has applied the manifests. */
export const argocd: Sender = {
  read(body, rules) {
    const { app, phase, labels = {}, revision, revisions, startedAt, url } = parseInput(Body, body);
    const outcome = parseOutcome(phase);
    const version = revision ?? clip(revisions.join('+'), MAX_VERSION);
    // A sync that has not come as far as a revision has applied nothing.
    if (!outcome || (!version && outcome !== 'succeeded')) return {};
    if (!version) throw new InputError('revision: expected text, or a list under revisions');
    const { service, environment } = locateAlert(labels, rules);
    return {
      deploys: [
        {
          service: Name.safeParse(service).data ?? app,
          environment: Name.safeParse(environment).data,
          version,
          time: startedAt,
          outcome,
          // Any other revision is a chart's version.
          commit: /^[\da-f]{40}$/.test(version) ? version : undefined,
          url,
        },
      ],
    };
  },
};
