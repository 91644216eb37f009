import fc from 'fast-check';
import { NoEffectError } from '../../../connectors/actions/action.ts';
import type { Incident } from '../../../domain/incident.ts';
import { KEY, losingAnswers, openAction, planOf, signal } from '../../support/actions.ts';
import { FakeGitHub } from '../../support/github.ts';
import { FakeJira } from '../../support/jira.ts';
import { type Handler, useStandIns } from '../../support/stand-in.ts';

const serve = useStandIns();
const link = 'https://sitrep.test/incidents/1';
const hostile = fc.string({
  unit: fc.constantFrom('@team', '#12', '`', '```', '\n', '\r', ' ', '[a](b)', '<!--', 'x'.repeat(300), '\0'),
  maxLength: 30,
});
const incidentTitled = (title: string) =>
  ({ title: `A${title}`, service: null, environment: null, startedAt: '2026-01-05T14:32:00Z' }) as Incident;

describe.each(['cloud', 'data-center'])('jira-issue, %s', (edition) => {
  const open = async (handler: Handler, settings = {}) =>
    openAction({
      type: 'jira-issue',
      url: (await serve(handler)).url,
      edition,
      project: 'OPS',
      timeout: '1s',
      ...settings,
    });

  it('creates the planned issue', async () => {
    const jira = new FakeJira(edition);
    const action = await open(jira.handler, { labels: ['incident'], fields: { priority: { name: 'High' } } });
    const plan = await planOf(action, {}, { link });
    expect(await action.perform(plan, signal)).toEqual({ status: 'done', result: 'Created OPS-1' });
    expect(plan.request.body).toEqual({ fields: jira.issues[0]!.fields });
    expect(jira.issues[0]!.fields).toMatchObject({
      summary: 'HighErrorRatio on checkout in prod',
      labels: ['incident', KEY],
      priority: { name: 'High' },
    });
  });

  it('writes what Jira accepts, whatever the alert says', async () => {
    const action = await open(new FakeJira(edition).handler);
    await fc.assert(
      fc.asyncProperty(hostile, fc.oneof(hostile, fc.constant('a\n'.repeat(9000))), async (title, brief) => {
        const plan = await planOf(action, {}, { incident: incidentTitled(title), brief });
        expect(await action.perform(plan, signal)).toMatchObject({ status: 'done' });
      }),
      { numRuns: 40 },
    );
  });

  it('waits for the search to catch up, and never takes "not found" for proof', async () => {
    const jira = new FakeJira(edition);
    const action = await open(losingAnswers(jira.handler));
    const plan = await planOf(action, {});
    await expect(action.perform(plan, signal)).rejects.not.toBeInstanceOf(NoEffectError);
    jira.lag = 6;
    expect(await action.lookUp(plan, signal)).toEqual({
      status: 'unknown',
      result: expect.stringContaining(KEY),
    });
    expect(await action.lookUp(plan, signal)).toEqual({ status: 'done', result: 'Created OPS-1' });
  });

  it('knows a refusal, and what it may do', async () => {
    const jira = new FakeJira(edition);
    const action = await open(jira.handler, { issueType: 'Epic' });
    await expect(action.perform(await planOf(action, {}), signal)).rejects.toThrow(NoEffectError);
    expect(await action.check(signal)).toContain('may create');
    jira.mayBrowse = false;
    await expect(action.check(signal)).rejects.toThrow('BROWSE_PROJECTS');
  });

  it('names the setting when it meets the other edition', async () => {
    const other = edition === 'cloud' ? 'data-center' : 'cloud';
    await expect((await open(new FakeJira(other).handler)).check(signal)).rejects.toThrow(
      `edition: ${other}`,
    );
  });
});

it("lets no text end the block that keeps it from being Jira's markup", async () => {
  const action = openAction({
    type: 'jira-issue',
    url: 'https://jira.test',
    project: 'OPS',
    edition: 'data-center',
  });
  const markup = fc.string({
    unit: fc.constantFrom('{noformat}', '{NoFormat:a}', '{', '\\', '[~admin]', '\n'),
  });
  await fc.assert(
    fc.asyncProperty(markup, async (brief) => {
      const { request } = await planOf(action, {}, { brief, link });
      const { description } = (request.body as { fields: { description: string } }).fields;
      expect(description.split(/\{noformat[^}]*\}/i)).toEqual([
        '',
        expect.stringMatching(/\n$/),
        `\n[The incident in Sitrep|${link}]`,
      ]);
    }),
  );
});

describe('github-issue', () => {
  const open = async (handler: Handler) =>
    openAction({ type: 'github-issue', url: (await serve(handler)).url, repository: 'acme/shop' });

  it('creates the planned issue', async () => {
    const github = new FakeGitHub();
    const action = await open(github.handler);
    expect(await action.check(signal)).toContain('takes issues');
    const { result } = await action.perform(await planOf(action, {}, { link }), signal);
    expect(result).toBe('Created https://github.test/issues/1');
    expect(github.issues[0]!.body).toMatch(/checkout errors at 8.4%[^]*sitrep\.test/);
  });

  it('finds it on a later page after a lost answer, and says when there are too many to tell', async () => {
    const github = Object.assign(new FakeGitHub(), { pageSize: 2 });
    const action = await open(losingAnswers(github.handler));
    const others = () =>
      github.issues.unshift(...Array(5).fill({ title: 'Other', body: null, html_url: '' }));
    const plan = await planOf(action, {});
    expect(await action.lookUp(plan, signal)).toBe('absent');
    await expect(action.perform(plan, signal)).rejects.not.toBeInstanceOf(NoEffectError);
    others();
    expect(await action.lookUp(plan, signal)).toMatchObject({
      result: 'Created https://github.test/issues/1',
    });
    others();
    expect(await action.lookUp(plan, signal)).toBe('unknown');
  });

  it('keeps all outside text within one code block, and mentions nobody in the title', async () => {
    const action = await open(new FakeGitHub().handler);
    await fc.assert(
      fc.asyncProperty(hostile, hostile, async (alert, brief) => {
        const { request } = await planOf(action, {}, { incident: incidentTitled(alert), brief });
        const { title, body } = request.body as { title: string; body: string };
        expect(title).toMatch(/^[^@#`\r\n]{1,256}$/);
        const [fence = ''] = /^`{3,}/.exec(body) ?? [];
        expect(body.split(fence)).toEqual([
          '',
          expect.stringMatching(/^text\n[^]*\n$/),
          `\n\n<!-- ${KEY} -->`,
        ]);
      }),
    );
  });
});
