import { setTimeout as sleep } from 'node:timers/promises';
import { z } from 'zod';
import { SourceError } from '../../domain/errors.ts';
import { SECOND } from '../../domain/time.ts';
import type { HttpClient } from '../http/client.ts';
import { HttpSettings } from '../http/settings.ts';
import type { ActionConnector, Effect } from './action.ts';
import { Target } from './target.ts';
import { composeTicket } from './ticket.ts';

const EDITIONS = {
  cloud: { api: ['rest', 'api', '3'], search: ['search', 'jql'], describe: toDocument },
  'data-center': { api: ['rest', 'api', '2'], search: ['search'], describe: wikiMarkup },
};
/** Jira's search sees a new issue after some seconds. It is asked this often, over one `timeout`. */
const SEARCHES = 5;
const MAX_SEARCH_PAUSE_MS = 5 * SECOND;
const PERMISSIONS = ['CREATE_ISSUES', 'BROWSE_PROJECTS'];

const Settings = HttpSettings.extend({
  type: z.literal('jira-issue'),
  edition: z.enum(['cloud', 'data-center']).default('cloud'),
  project: z.string().regex(/^[A-Z][A-Z\d_]+$/, 'expected a project key such as OPS'),
  issueType: z.string().min(1).default('Task'),
  labels: z.array(z.string().regex(/^\S{1,255}$/, 'expected a label without spaces')).default([]),
  fields: z.record(z.string(), z.json()).default({}).describe('Other fields that the project requires.'),
});

const Guard = z.object({ label: z.string() });
const Issue = z.object({ key: z.string() });
const Found = z.object({ issues: z.array(Issue) });
const ServerInfo = z.object({ deploymentType: z.string() });
const Granted = z.object({ permissions: z.record(z.string(), z.object({ havePermission: z.boolean() })) });

type Json = z.core.util.JSONType;

export const jiraIssueAction: ActionConnector<typeof Settings> = {
  settings: Settings,
  open(settings, place) {
    const { project, timeout } = settings;
    const { api, search, describe } = EDITIONS[settings.edition];
    const path = [...api, 'issue'];
    const target = new Target('Jira', settings, place);
    const done = ({ key }: z.output<typeof Issue>): Effect => ({ status: 'done', result: `Created ${key}` });

    return {
      description: `Open a Jira issue in ${project}, with the brief`,
      parameters: z.strictObject({}),
      changesService: false,
      timeoutMs: timeout,

      plan(_parameters, occasion) {
        const { title, lines } = composeTicket(occasion);
        const fields = {
          ...settings.fields,
          project: { key: project },
          issuetype: { name: settings.issueType },
          summary: title,
          description: describe(lines, occasion.link),
          labels: [...settings.labels, occasion.key],
        };
        return Promise.resolve({
          title: `Open a Jira issue in ${project}: ${title}`,
          request: target.request('POST', path, { fields }),
          undo: 'Close or delete the issue in Jira',
          guard: { label: occasion.key },
        });
      },

      async perform({ request }, signal) {
        return done(target.http.parse(await target.send(request, { path, signal }), Issue));
      },

      async lookUp({ guard }, signal) {
        const { label } = Guard.parse(guard);
        const query = { jql: `labels = ${JSON.stringify(label)}`, fields: 'key', maxResults: 1 };
        for (let tries = 0; tries < SEARCHES; tries++) {
          if (tries > 0) await sleep(Math.min(timeout / SEARCHES, MAX_SEARCH_PAUSE_MS), null, { signal });
          const { body } = await target.http.json({ path: [...api, ...search], query, signal }, Found);
          if (body.issues[0]) return done(body.issues[0]);
        }
        const result = `The answer was lost. Jira's search finds no issue labelled ${label}, but it can lag`;
        return { status: 'unknown', result };
      },

      async check(signal) {
        await checkEdition(target.http, settings.edition, signal);
        const query = { projectKey: project, permissions: PERMISSIONS.join(',') };
        const { body } = await target.http.json({ path: [...api, 'mypermissions'], query, signal }, Granted);
        const missing = PERMISSIONS.filter((name) => !body.permissions[name]?.havePermission);
        if (missing.length === 0) return `may create and find issues in ${project}`;
        const message = `${target.http.system} does not grant ${missing.join(' or ')} in ${project}`;
        throw new SourceError(message, { transient: false });
      },
    };
  },
};

/** The other edition's routes answer with a login page or a 404, neither of which says what is wrong. */
async function checkEdition(http: HttpClient, edition: string, signal: AbortSignal): Promise<void> {
  const asking = http.json({ path: ['rest', 'api', '2', 'serverInfo'], signal }, ServerInfo);
  // A token's scopes may not reach this route, and the next request tells of any other fault.
  const type = (await asking.catch(() => undefined))?.body.deploymentType;
  const actual = type === 'Cloud' ? 'cloud' : 'data-center';
  if (type === undefined || actual === edition) return;
  throw new SourceError(`${http.system} is another edition: set edition: ${actual}`, { transient: false });
}

/** Nothing in a noformat block is markup, but for the tag that ends it. */
function wikiMarkup(lines: string[], link: string | null): Json {
  const text = lines.join('\n').replace(/\{(?=noformat)/gi, '｛');
  const back = link === null ? [] : [`[The incident in Sitrep|${link.replaceAll('|', '%7C')}]`];
  return ['{noformat}', text, '{noformat}', ...back].join('\n');
}

/** Atlassian Document Format. Its text nodes are never markup, and may be neither empty nor several lines. */
function toDocument(lines: string[], link: string | null): Json {
  const nodes: Json[] = lines.filter(Boolean).map((text) => ({ type: 'text', text }));
  if (link !== null) {
    nodes.push({
      type: 'text',
      text: 'The incident in Sitrep',
      marks: [{ type: 'link', attrs: { href: link } }],
    });
  }
  return { type: 'doc', version: 1, content: nodes.map((node) => ({ type: 'paragraph', content: [node] })) };
}
