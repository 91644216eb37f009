import fc from 'fast-check';
import { Repository, repositoryPath } from '../../../connectors/github/api.ts';
import { urlBelow } from '../../../connectors/http/url.ts';
import { SourceSettings, openSource } from '../../../connectors/registry.ts';
import { MINUTE, SECOND, toIso } from '../../../domain/time.ts';
import { FakeGitHub, shaOf } from '../../support/github.ts';
import { describeSourceContract } from '../../support/source-contract.ts';
import { type Handler, useStandIns } from '../../support/stand-in.ts';

const NOW = Date.parse('2026-03-02T15:00:00Z');
const ago = (minutes: number) => NOW - minutes * MINUTE;

async function read(settings: object, more = {}) {
  const all = { type: 'github', repositories: { payments: 'acme/shop' }, ...settings };
  const request = { services: ['payments', 'cart'], environment: null, range: { from: ago(60), to: NOW } };
  const { signal } = new AbortController();
  return (await openSource(SourceSettings.parse(all), '.').readDeploys!({ ...request, signal, ...more }))!;
}

const usual = () => new FakeGitHub().deploy(1, ago(900), ['success', 'inactive']).deploy(3, ago(10));
const found = [
  {
    ...{ service: 'payments', version: shaOf(3), previousVersion: shaOf(1), time: toIso(ago(10)) },
    outcome: 'succeeded',
    url: 'https://ci.test/runs/2',
    commits: { total: 2, newest: [{ title: 'Change 3' }, { title: 'Change 2', author: 'octocat' }] },
  },
];
const crowded = new FakeGitHub();
for (let commit = 0; commit < 40; commit++) crowded.deploy(commit, ago(50 - commit));

describeSourceContract('GitHub', {
  async read(settings, signal) {
    const { deploys, gaps } = await read(settings, { signal });
    return { items: deploys, gaps };
  },
  found: { routes: usual().handler, items: found },
  paged: { routes: Object.assign(usual(), { pageSize: 1 }).handler, items: found },
  empty: new FakeGitHub().handler,
  partial: { routes: crowded.handler, gap: /only the newest deployments/ },
});

const serve = useStandIns();
const readFrom = async (handler: Handler, settings = {}, more = {}) =>
  read({ url: (await serve(handler)).url, ...settings }, more);

it('lists every deploy that began, goes back only to one that succeeded, and finds no commits in a rollback', async () => {
  const github = usual().deploy(4, ago(8), ['in_progress', 'failure']).deploy(5, ago(6), ['queued']);
  const { deploys } = await readFrom(github.deploy(1, ago(2), ['queued', 'in_progress']).handler);
  expect(deploys).toMatchObject([
    {
      ...{ version: shaOf(1), previousVersion: shaOf(3), time: toIso(ago(1)), outcome: 'in_progress' },
      commits: { total: 0, newest: [] },
    },
    { version: shaOf(4), previousVersion: shaOf(3), time: toIso(ago(8)), outcome: 'failed' },
    ...found,
  ]);
});

it.each([
  [['pending', 'error'], ['failed']],
  [['in_progress', 'success', 'failure'], ['failed']],
  [['in_progress', 'failure', 'queued', 'in_progress', 'success', 'inactive'], ['succeeded']],
  [['in_progress', 'inactive'], [undefined]],
  [['waiting', 'failure'], []],
  [['pending'], []],
])('reads the states %j as %j', async (states, outcomes) => {
  const { deploys } = await readFrom(new FakeGitHub().deploy(1, ago(10), states).handler);
  expect(deploys.map(({ outcome }) => outcome)).toEqual(outcomes);
});

it('looks past failures from before the range for the version to go back to', async () => {
  const github = new FakeGitHub().deploy(1, ago(900)).deploy(2, ago(800), ['in_progress', 'failure']);
  expect((await readFrom(github.deploy(3, ago(10)).handler)).deploys).toMatchObject([
    { previousVersion: shaOf(1) },
  ]);
});

it('spends one request on a quiet repository', async () => {
  const { url, requests } = await serve(new FakeGitHub().deploy(1, ago(900)).deploy(2, ago(800)).handler);
  expect(await read({ url })).toMatchObject({ deploys: [], gaps: [] });
  expect(requests).toHaveLength(1);
});

it('gives the newest of many commits, and the deploy even when it cannot compare', async () => {
  const github = new FakeGitHub().deploy(-1, ago(900)).deploy(0, ago(30)).deploy(205, ago(10));
  const { deploys, gaps } = await readFrom(github.handler);
  const titles = Array.from({ length: 20 }, (_, index) => ({ title: `Change ${205 - index}` }));
  expect(deploys).toMatchObject([{ commits: { total: 205, newest: titles } }, { commits: undefined }]);
  expect(gaps).toEqual([]);
});

it('tells the services of one repository apart by their payloads', async () => {
  const github = new FakeGitHub()
    .deploy(1, ago(900), undefined, { payload: { service: 'cart', version: 41 } })
    .deploy(2, ago(800), undefined, { payload: { service: 'payments' } })
    .deploy(3, ago(10), undefined, { payload: { service: 'cart', version: 42 } });
  const { deploys } = await readFrom(github.handler, {
    repositories: { payments: 'acme/shop', cart: 'acme/shop' },
  });
  expect(deploys).toMatchObject([{ service: 'cart', version: '42', previousVersion: '41' }]);
});

it("reads only the alert's environment, and says when GitHub does not know it", async () => {
  expect((await readFrom(usual().handler, {}, { environment: 'prod' })).deploys).toMatchObject(found);
  const prod = { environment: 'main' };
  expect(await readFrom(usual().handler, {}, prod)).toMatchObject({
    deploys: [],
    gaps: [expect.stringContaining('no deployments to "main"')],
  });
  const named = await readFrom(usual().handler, { environmentNames: { main: 'production' } }, prod);
  expect(named.deploys).toMatchObject(found);
});

it('keeps one repository when another is refused, and is silent on services that it does not know', async () => {
  const repositories = { payments: 'acme/shop', cart: 'acme/cart' };
  const gaps = ['acme/cart: GitHub answered 404: Not Found'];
  expect(await readFrom(usual().handler, { repositories })).toMatchObject({ deploys: found, gaps });
  expect(await readFrom(usual().handler, {}, { services: ['constructor'] })).toBeUndefined();
});

it.each([
  [0, 20],
  [4000, 1],
])('takes a 403 for a rate limit: with %i requests left, it waits %i minutes', async (remaining, minutes) => {
  const core = { remaining, reset: Math.round((Date.now() + 20 * MINUTE) / SECOND) };
  const error = await readFrom(({ url }) =>
    url.pathname === '/rate_limit'
      ? { json: { resources: { core } } }
      : { status: 403, json: { message: 'API rate limit exceeded for user ID 1.' } },
  ).catch((thrown) => thrown);
  expect([error.transient, Math.round(error.retryAfterMs / MINUTE)]).toEqual([true, minutes]);
});

it('lets no repository or environment leave its place in a URL', async () => {
  const piece = fc.string({
    unit: fc.constantFrom('a', '.', '..', '/', '?', '#', '%2e', '&', '='),
    maxLength: 3,
  });
  fc.assert(
    fc.property(piece, piece, (owner, name) => {
      const { data: repository } = Repository.safeParse(`a${owner}/${name}`);
      if (repository === undefined) return;
      expect(urlBelow('https://github.invalid', repositoryPath(repository, 'issues')).pathname).toMatch(
        /^\/repos\/[^/]+\/[^/]+\/issues$/,
      );
    }),
    { numRuns: 1000 },
  );
  const { url, requests } = await serve(new FakeGitHub().handler);
  await fc.assert(
    fc.asyncProperty(piece, async (environment) => {
      await read({ url }, { environment });
      const asked = requests.at(-1)!.url;
      expect(asked.pathname).toBe('/repos/acme/shop/deployments');
      expect(Object.fromEntries(asked.searchParams)).toEqual({ environment, per_page: '100', page: '1' });
    }),
    { numRuns: 30 },
  );
});
