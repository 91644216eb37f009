import { z } from 'zod';
import { SourceError } from '../../domain/errors.ts';
import { MINUTE, toIso } from '../../domain/time.ts';
import { GitHubApi, GitHubSettings, HEADERS, Repository, repositoryPath } from '../github/api.ts';
import type { ActionConnector, Effect } from './action.ts';
import { Target } from './target.ts';
import { composeTicket } from './ticket.ts';

/** GitHub's clock may be behind ours. */
const CLOCK_SKEW_MS = 10 * MINUTE;

const Settings = GitHubSettings.extend({
  type: z.literal('github-issue'),
  repository: Repository,
  labels: z.array(z.string().min(1).max(50)).default([]),
});

const Guard = z.object({ marker: z.string(), since: z.string() });
const Issue = z.object({ html_url: z.string(), body: z.string().nullish() });
const About = z.object({ has_issues: z.boolean(), archived: z.boolean() });

export const githubIssueAction: ActionConnector<typeof Settings> = {
  settings: Settings,
  open(settings, place) {
    const { repository, labels } = settings;
    const target = new Target('GitHub', settings, place);
    const api = new GitHubApi(target.http);
    const path = repositoryPath(repository, 'issues');
    const done = (issue: z.output<typeof Issue>): Effect => ({
      status: 'done',
      result: `Created ${issue.html_url}`,
    });

    return {
      description: `Open a GitHub issue in ${repository}, with the brief`,
      parameters: z.strictObject({}),
      changesService: false,
      timeoutMs: settings.timeout,

      plan(_parameters, occasion) {
        const { key, link, now } = occasion;
        const ticket = composeTicket(occasion);
        // A title has no way to escape, so these give way to their full-width twins.
        const title = ticket.title.replace(/[@#`]/g, (sign) =>
          String.fromCharCode(sign.charCodeAt(0) + 0xfee0),
        );
        const marker = `<!-- ${key} -->`;
        const parts = [
          fenced(ticket.lines),
          ...(link === null ? [] : [`[The incident in Sitrep](<${link}>)`]),
          marker,
        ];
        return Promise.resolve({
          title: `Open a GitHub issue in ${repository}: ${ticket.title}`,
          request: target.request('POST', path, { title, body: parts.join('\n\n'), labels }),
          undo: 'Close the issue on GitHub',
          guard: { marker, since: toIso(now - CLOCK_SKEW_MS).replace(/\.\d+/, '') },
        });
      },

      async perform({ request }, signal) {
        return done(target.http.parse(await target.send(request, { path, headers: HEADERS, signal }), Issue));
      },

      // The list, unlike the search, shows an issue as soon as it exists.
      async lookUp({ guard }, signal) {
        const { marker, since } = Guard.parse(guard);
        const isOurs = ({ body }: z.output<typeof Issue>): boolean => body?.includes(marker) ?? false;
        const request = { path, query: { state: 'all', since }, signal };
        const { items, isCut } = await api.list(request, Issue, (issues) => issues.some(isOurs));
        const found = items.find(isOurs);
        if (found) return done(found);
        return isCut ? 'unknown' : 'absent';
      },

      async check(signal) {
        const { body } = await api.get({ path: repositoryPath(repository), signal }, About);
        if (body.has_issues && !body.archived) {
          return `${repository} takes issues; GitHub cannot say whether this token may write them`;
        }
        const why = body.archived ? 'is archived' : 'has issues switched off';
        throw new SourceError(`${repository} ${why}`, { transient: false });
      },
    };
  },
};

/** GitHub makes no mention, reference or link inside a code block, and only a fence as long as its own ends it. */
function fenced(lines: string[]): string {
  const text = lines.join('\n');
  const longest = Math.max(2, ...(text.match(/`+/g) ?? []).map((run) => run.length));
  const fence = '`'.repeat(longest + 1);
  return `${fence}text\n${text}\n${fence}`;
}
