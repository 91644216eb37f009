import { z } from 'zod';
import { entityNamed } from '../../domain/entity.ts';
import type { Citation } from '../../domain/evidence.ts';
import type { Change } from '../../domain/observation.ts';
import { Deploy, Origin } from '../../domain/telemetry.ts';
import { count } from '../../domain/text.ts';
import { clockTime, named } from '../brief/phrases.ts';
import type { EvidenceKind } from '../evidence-kind.ts';

const ChangesDigest = z.object({ deploys: z.array(Deploy), origin: Origin });
export type ChangesDigest = z.infer<typeof ChangesDigest>;

export const changesKind: EvidenceKind<Deploy, ChangesDigest> = {
  name: 'deploys',
  expected: true,
  noneMeans: 'none reported',
  tool: {
    name: 'fetch_recent_deploys',
    description: 'Deploys of the given services in a time range.',
    label: 'Find recent deploys',
  },
  method: 'readDeploys',
  listedAs: 'deploys',
  // The check for a newer deploy, just before a change, must see the very latest.
  neverShared: true,
  item: Deploy,
  rename: (deploy, rename) => ({ ...deploy, service: rename(deploy.service) }),
  // A recording's telemetry may begin after the deploy that matters.
  range: ({ range, alertTime }, { lookback }) => ({
    ...range,
    from: Math.min(range.from, alertTime - lookback),
  }),
  digest: ChangesDigest,
  digester() {
    const deploys: Deploy[] = [];
    return {
      add: (deploy) => void deploys.push(deploy),
      finish: (origin) => ({ deploys: deploys.sort((a, b) => a.time.localeCompare(b.time)), origin }),
    };
  },
  summarise: ({ deploys }) => ({ found: deploys.length > 0, summary: count(deploys.length, 'deploy') }),
  observe: ({ deploys, origin }) => ({
    observations: deploys.map((deploy) => observeDeploy(deploy, deploys, origin)),
    covered: [],
  }),
};

const OUTCOMES = { succeeded: '', failed: ', which failed', in_progress: ', still rolling out' };

function observeDeploy(deploy: Deploy, all: Deploy[], origin: Origin): Change {
  const { service, version, time, outcome = 'succeeded' } = deploy;
  const replacedBy = all.findLast(
    (other) => other.service === service && other.time > time && other.outcome !== 'failed',
  );
  return {
    ...{ type: 'change', change: 'deploy', entity: entityNamed(service), since: Date.parse(time), deploy },
    says: `deployed as ${named(version)}${OUTCOMES[outcome]}`,
    failed: outcome === 'failed',
    ...(replacedBy && replacedBy.version !== version && { replacedBy }),
    citation: citeDeploy(deploy, origin),
  };
}

export function citeDeploy(deploy: Deploy, origin: Origin): Citation {
  const { service, version, previousVersion, time, url, outcome = 'succeeded' } = deploy;
  const replacing = previousVersion ? `, replacing ${named(previousVersion)}` : '';
  const digest = `${named(service)} deployed as ${named(version)} at ${clockTime(Date.parse(time))} UTC${replacing}`;
  const ending = outcome === 'succeeded' ? '' : ` (${outcome.replace('_', ' ')})`;
  return { kind: 'deploy', service, digest: digest + ending, deploy, ...origin, link: url ?? origin.link };
}
