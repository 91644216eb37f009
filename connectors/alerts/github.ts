import { z } from 'zod';
import { Timestamp } from '../../domain/timestamp.ts';
import { parseInput } from '../../domain/validation.ts';
import { detail } from './fields.ts';
import { type SharedSecrets, signedWith } from './hmac.ts';
import { Link, Name, parseOutcome } from './posted-deploy.ts';
import type { Sender } from './sender.ts';

const Kind = z.object({ deployment_status: z.object({ state: z.string() }).optional() });

const Body = z.object({
  deployment_status: z.object({
    created_at: Timestamp,
    environment: detail(Name),
    log_url: detail(Link),
    target_url: detail(Link),
  }),
  deployment: z.object({
    sha: Name,
    environment: detail(Name),
    // Whatever the deploying job attached. A repository with several services says here which one.
    payload: detail(z.object({ service: detail(Name), version: detail(Name) })),
  }),
  repository: z.object({ name: Name }),
});

/** The kind is told from the body, since `X-GitHub-Event` is not signed. */
export const github: Sender<SharedSecrets> = {
  read(body) {
    const outcome = parseOutcome(parseInput(Kind, body).deployment_status?.state ?? '');
    if (!outcome) return {};
    const { deployment_status: status, deployment, repository } = parseInput(Body, body);
    return {
      deploys: [
        {
          service: deployment.payload?.service ?? repository.name,
          environment: status.environment ?? deployment.environment,
          version: deployment.payload?.version ?? deployment.sha,
          time: status.created_at,
          outcome,
          commit: deployment.sha,
          url: status.log_url ?? status.target_url,
        },
      ],
    };
  },
  signing: signedWith({ header: 'X-Hub-Signature-256', prefix: 'sha256=' }),
};
