import { z } from 'zod';
import { environmentSpellings } from '../../domain/environment.ts';
import type { Deploy, DeployOutcome } from '../../domain/telemetry.ts';
import { type TimeRange, toIso } from '../../domain/time.ts';
import { Timestamp } from '../../domain/timestamp.ts';
import { parseOutcome } from '../alerts/posted-deploy.ts';
import { WebUrl } from '../http/settings.ts';
import { type GitHubApi, PAGE_SIZE, repositoryPath } from './api.ts';
import { commitsBetween } from './commits.ts';

/** Each deployment's state costs a request, of 5,000 an hour. These bounds are for one service. */
const MAX_RECENT = 30;
const MAX_EARLIER = 5;
const MAX_COMPARISONS = 3;

const Time = Timestamp.transform((time) => Date.parse(time));
const Name = z
  .union([z.string().min(1), z.number()])
  .transform(String)
  .optional()
  .catch(undefined);

const Deployment = z.object({
  id: z.int(),
  sha: z.string().regex(/^[\da-f]{7,64}$/),
  /** Whatever the deploying job attached. A repository with several services says here which one. */
  payload: z.object({ service: Name, version: Name }).optional().catch(undefined),
  created_at: Time,
  updated_at: Time,
});
type Deployment = z.output<typeof Deployment>;

const Statuses = z.array(
  z.object({ id: z.int(), state: z.string(), created_at: Time, log_url: WebUrl.optional().catch(undefined) }),
);

interface Rollout extends Deployment {
  time: number;
  outcome: DeployOutcome | undefined;
  url: string | undefined;
}

interface DeploymentsRequest {
  repository: string;
  /** Those that are deployed from it. */
  services: string[];
  /** As GitHub names it. */
  environment: string;
  range: TimeRange;
  signal: AbortSignal;
}

/** The deploys of one repository. */
export async function readDeployments(
  api: GitHubApi,
  { repository, services, environment, range, signal }: DeploymentsRequest,
): Promise<{ items: Deploy[]; gaps: string[] }> {
  // The list is newest first, and cannot be filtered by time.
  const reachesBack = (all: Deployment[]): boolean =>
    all.filter(({ created_at }) => created_at < range.from).length >= MAX_EARLIER;
  let listed: { items: Deployment[]; isCut: boolean } = { items: [], isCut: false };
  for (const name of environmentSpellings(environment)) {
    const request = { path: repositoryPath(repository, 'deployments'), query: { environment: name }, signal };
    if (listed.items.length === 0) listed = await api.list(request, Deployment, reachesBack);
  }
  const { items: all, isCut } = listed;
  if (all.length === 0) {
    return {
      items: [],
      gaps: [`${repository} has no deployments to "${environment}" (see environmentNames)`],
    };
  }

  const asked = new Map<number, Rollout | undefined>();
  const rolloutOf = async (deployment: Deployment): Promise<Rollout | undefined> => {
    if (!asked.has(deployment.id))
      asked.set(deployment.id, await readRollout(api, repository, deployment, signal));
    return asked.get(deployment.id);
  };

  const items: Deploy[] = [];
  let isPartial = isCut;
  for (const service of services) {
    const own = all.filter(
      ({ payload, created_at }) => (payload?.service ?? service) === service && created_at <= range.to,
    );
    const recent = own.findLastIndex(({ updated_at }) => updated_at >= range.from) + 1;
    if (recent === 0) continue;
    isPartial ||= recent > MAX_RECENT;

    const rollouts: Rollout[] = [];
    for (const [index, deployment] of own.slice(0, Math.min(recent + MAX_EARLIER, MAX_RECENT)).entries()) {
      const rollout = await rolloutOf(deployment);
      if (rollout) rollouts.push(rollout);
      if (rollout?.outcome === 'succeeded' && index >= recent) break;
    }
    rollouts.sort((a, b) => b.time - a.time);

    let comparisons = 0;
    for (const [index, rollout] of rollouts.entries()) {
      const { time, sha, url, outcome } = rollout;
      if (time < range.from || time > range.to) continue;
      const previous = rollouts.slice(index + 1).find((earlier) => earlier.outcome === 'succeeded');
      const compares = previous && previous.sha !== sha && comparisons++ < MAX_COMPARISONS;
      items.push({
        ...{ service, version: deployedVersion(rollout), time: toIso(time), outcome, commit: sha, url },
        previousVersion:
          previous && deployedVersion(previous) !== deployedVersion(rollout)
            ? deployedVersion(previous)
            : undefined,
        commits: compares
          ? await commitsBetween(api, { repository, base: previous.sha, head: sha }, signal)
          : undefined,
      });
    }
  }
  return { items, gaps: isPartial ? [`only the newest deployments of ${repository} were read`] : [] };
}

/** The same as GitHub's webhook gives. `ref` will not do, since it may be a branch. */
function deployedVersion({ payload, sha }: Deployment): string {
  return payload?.version ?? sha;
}

/** Undefined unless it began. Dated from its start, since its first instance may do the harm. */
async function readRollout(
  api: GitHubApi,
  repository: string,
  deployment: Deployment,
  signal: AbortSignal,
): Promise<Rollout | undefined> {
  const path = repositoryPath(repository, 'deployments', String(deployment.id), 'statuses');
  const { body } = await api.get({ path, query: { per_page: PAGE_SIZE }, signal }, Statuses);
  const statuses = body.sort((a, b) => a.id - b.id);
  // A success turns `inactive` once it is superseded, so the last status is not enough.
  const telling = statuses.filter(({ state }) => parseOutcome(state));
  const [first, last] = [telling[0], telling.at(-1)];
  if (!first || !last) return undefined;
  const outcome = parseOutcome(last.state);
  // One that was refused or cancelled while it waited its turn fails too, without having touched anything.
  const before = statuses[statuses.indexOf(last) - 1]?.state ?? '';
  if (outcome === 'failed' && first === last && ['queued', 'waiting'].includes(before)) return undefined;
  const isAbandoned = outcome === 'in_progress' && statuses.at(-1)?.state === 'inactive';
  return {
    ...deployment,
    time: first.created_at,
    outcome: isAbandoned ? undefined : outcome,
    url: last.log_url,
  };
}
