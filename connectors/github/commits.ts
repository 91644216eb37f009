import { z } from 'zod';
import { SourceError } from '../../domain/errors.ts';
import type { Deploy } from '../../domain/telemetry.ts';
import { clip, oneLine } from '../../domain/text.ts';
import { WebUrl } from '../http/settings.ts';
import { type GitHubApi, PAGE_SIZE, repositoryPath } from './api.ts';

const MAX_COMMITS = 20;
const MAX_TITLE = 120;

const Comparison = z.object({
  html_url: WebUrl,
  total_commits: z.int(),
  /** Oldest first. */
  commits: z.array(
    z.object({
      sha: z.string(),
      commit: z.object({ message: z.string() }),
      author: z.object({ login: z.string().optional() }).nullish(),
    }),
  ),
});

/** What `head` has that `base` lacks. Undefined when GitHub will not say: the deploy is known all the same. */
export async function commitsBetween(
  api: GitHubApi,
  { repository, base, head }: { repository: string; base: string; head: string },
  signal: AbortSignal,
): Promise<Deploy['commits']> {
  const path = repositoryPath(repository, 'compare', `${base}...${head}`);
  const read = async (page: number): Promise<z.output<typeof Comparison>> =>
    (await api.get({ path, query: { per_page: PAGE_SIZE, page }, signal }, Comparison)).body;
  try {
    const { html_url: url, total_commits: total, commits } = await read(1);
    const firstWanted = Math.floor(Math.max(0, total - MAX_COMMITS) / PAGE_SIZE) + 1;
    for (let page = Math.max(2, firstWanted); page <= Math.ceil(total / PAGE_SIZE); page++) {
      commits.push(...(await read(page)).commits);
    }
    const newest = commits
      .slice(-MAX_COMMITS)
      .reverse()
      .map(({ sha, commit, author }) => ({
        sha,
        title: clip(oneLine(commit.message.split('\n', 1)[0] ?? ''), MAX_TITLE),
        author: author?.login,
      }));
    return { total, newest, url };
  } catch (error) {
    if (error instanceof SourceError) return undefined;
    throw error;
  }
}
