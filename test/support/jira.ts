import { z } from 'zod';
import type { Handler } from './stand-in.ts';

const Line = z.string().regex(/^[^\r\n]+$/);
const Link = z.strictObject({ type: z.literal('link'), attrs: z.strictObject({ href: z.url() }) });
const Text = z.strictObject({ type: z.literal('text'), text: Line, marks: z.array(Link).optional() });
const Paragraph = z.strictObject({ type: z.literal('paragraph'), content: z.array(Text) });

const Fields = z.looseObject({
  project: z.strictObject({ key: z.literal('OPS') }),
  issuetype: z.strictObject({ name: z.enum(['Task', 'Bug']) }),
  summary: Line.max(255),
  labels: z.array(z.string().regex(/^\S{1,255}$/)),
  description: z
    .strictObject({ type: z.literal('doc'), version: z.literal(1), content: z.array(Paragraph) })
    .refine((document) => JSON.stringify(document).length <= 32_767),
});

const DataCenterFields = Fields.extend({ description: z.string().max(32_767) });

/** Jira with the project OPS. */
export class FakeJira {
  issues: { key: string; fields: z.infer<typeof Fields | typeof DataCenterFields> }[] = [];
  /** This many searches find nothing. */
  lag = 0;
  mayBrowse = true;

  readonly #isCloud: boolean;

  constructor(edition = 'cloud') {
    this.#isCloud = edition === 'cloud';
  }

  handler: Handler = ({ method, url, body }) => {
    if (url.pathname === '/rest/api/2/serverInfo') {
      return { json: { deploymentType: this.#isCloud ? 'Cloud' : 'Server' } };
    }
    const api = `/rest/api/${this.#isCloud ? 3 : 2}/`;
    if (!url.pathname.startsWith(api)) return { status: 404, body: '<html><title>Dead link</title></html>' };
    const route = `${method} ${url.pathname.slice(api.length)}`;
    if (route === 'POST issue') {
      const { data: fields, error } = (this.#isCloud ? Fields : DataCenterFields).safeParse(
        JSON.parse(body).fields,
      );
      if (!fields) {
        const errors = Object.fromEntries(error.issues.map(({ path, message }) => [path[0], message]));
        return { status: 400, json: { errorMessages: [], errors } };
      }
      const key = `OPS-${this.issues.length + 1}`;
      this.issues.push({ key, fields });
      return { status: 201, json: { key } };
    }
    if (route === 'GET mypermissions') {
      const permissions = {
        CREATE_ISSUES: { havePermission: true },
        BROWSE_PROJECTS: { havePermission: this.mayBrowse },
      };
      return { json: { permissions } };
    }
    expect(route).toBe(this.#isCloud ? 'GET search/jql' : 'GET search');
    const [, label = ''] = /^labels = "([\w-]+)"$/.exec(url.searchParams.get('jql') ?? '') ?? [];
    const found = this.lag-- > 0 ? [] : this.issues.filter(({ fields }) => fields.labels.includes(label));
    return { json: { issues: found.map(({ key }) => ({ key })), isLast: true } };
  };
}
