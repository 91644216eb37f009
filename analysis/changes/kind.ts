import { z } from 'zod';
import { Deploy, Origin } from '../../domain/telemetry.ts';
import { count } from '../../domain/text.ts';
import type { EvidenceKind } from '../evidence-kind.ts';

const ChangesDigest = z.object({ deploys: z.array(Deploy), origin: Origin });
export type ChangesDigest = z.infer<typeof ChangesDigest>;

export const changesKind: EvidenceKind<Deploy, ChangesDigest> = {
  name: 'deploys',
  expected: true,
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
  observe: () => ({ observations: [], covered: [] }),
};
