import { spawnSync } from 'node:child_process';
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { rmSync } from 'node:fs';
import pino from 'pino';
import { z } from 'zod';
import type { ApiParts, App } from '../../api/app.ts';
import { hashSecret } from '../../api/auth/secrets.ts';
import { ErrorBody } from '../../api/errors.ts';
import { createServer } from '../../api/server.ts';
import { configFrom } from '../../config/load.ts';
import type { Database } from '../../db/database.ts';
import { insertSession } from '../../db/sessions.ts';
import { patternsFor, type Rule, RULES } from '../support/access-rules.ts';
import { freshDatabase } from '../support/installation.ts';
import { scratchDir, writeConfig } from '../support/sitrep.ts';

const LET_IN: Record<string, Rule[]> = {
  sender: ['sender'],
  viewer: ['viewer'],
  approver: ['viewer', 'approver'],
  admin: ['sender', 'viewer', 'approver', 'admin'],
};
const ROLES = Object.keys(LET_IN);
const REACHED = 299;
const PUBLIC_URL = 'https://sitrep.invalid';

const routes: { method: string; url: string; isPage: boolean }[] = [];
let app: App;
let database: Database;
let url: string;

/** Hears of every route, and stops each request where its handler would be next, unless that checks a signature. */
function watch({ fastify }) {
  fastify.addHook('onRoute', ({ method, url, config }) => {
    for (const one of [method].flat()) routes.push({ method: one, url, isPage: Boolean(config?.page) });
  });
  fastify.addHook('preParsing', async ({ headers, routeOptions }, reply) => {
    if (headers['x-walk'] && routeOptions.config.access !== 'signed') return reply.code(REACHED).send();
  });
}

beforeAll(async () => {
  ({ database } = await freshDatabase());
  const config = configFrom({
    server: { publicUrl: PUBLIC_URL },
    auth: {
      tokens: ROLES.map((role) => ({ name: role, role, token: `token-of-${role}` })),
      // Never asked: it is here for its routes.
      oidc: { issuer: 'http://127.0.0.1:1', clientId: 'sitrep' },
    },
  });
  for (const role of ROLES) {
    await insertSession(
      database,
      hashSecret(`session-of-${role}`),
      { tokenHash: hashSecret(`token-of-${role}`) },
      600_000,
    );
  }
  subscribe('fastify.initialization', watch);
  const parts = {
    config,
    database,
    version: '1.0.0',
    log: pino({ enabled: false }),
    sources: [],
    actions: [],
  };
  app = await createServer(parts as unknown as ApiParts);
  unsubscribe('fastify.initialization', watch);
  url = await app.listen({ host: '127.0.0.1', port: 0 });
});
afterAll(() => Promise.all([app?.close(), database?.close()]));

const ruleOf = ({ method, url }) => RULES[patternsFor(method, url)[0]];

/** The routes that do not answer these headers as `expected` says. */
async function walk(headers: Record<string, string>, expected: (rule: Rule, route) => number) {
  const wrong: string[] = [];
  for (const route of routes.filter(ruleOf)) {
    const rule = ruleOf(route);
    const response = await fetch(url + route.url.replace(/:\w+|\*/g, '1'), {
      method: route.method,
      headers: { 'x-walk': 'yes', ...headers },
      redirect: 'manual',
    });
    await response.arrayBuffer();
    const want = { public: REACHED, signed: 401 }[rule] ?? expected(rule, route);
    if (response.status !== want)
      wrong.push(`${route.method} ${route.url} (${rule}): ${response.status}, not ${want}`);
  }
  return wrong;
}
const signedOut = (_: Rule, { isPage }) => (isPage ? 303 : 401);
const takesSessions = (rule: Rule, { url }) => rule !== 'sender' && url !== '/mcp';

test('every route has exactly one rule, and every rule a route', () => {
  const advice = routes
    .filter(({ method, url }) => method !== 'HEAD' && patternsFor(method, url).length !== 1)
    .map(
      ({ method, url }) =>
        `Give it one rule in test/support/access-rules.ts, such as '${method} ${url}': '<the least role>'`,
    );
  expect(advice).toEqual([]);
  const used = new Set(routes.flatMap(({ method, url }) => patternsFor(method, url)));
  expect(Object.keys(RULES).filter((pattern) => !used.has(pattern))).toEqual([]);
});

test('with no credentials, or wrong ones, only public routes are reached', async () => {
  expect(await walk({}, signedOut)).toEqual([]);
  expect(await walk({ cookie: '__Host-sitrep_session=wrong' }, signedOut)).toEqual([]);
  expect(await walk({ authorization: 'Bearer wrong' }, () => 401)).toEqual([]);
});

describe.each(ROLES)('the %s role', (role) => {
  const byRole = (rule: Rule) => (LET_IN[role].includes(rule) ? REACHED : 403);
  const cookie = `__Host-sitrep_session=session-of-${role}`;

  test('with a token reaches what the rules say', async () => {
    expect(await walk({ authorization: `Bearer token-of-${role}` }, byRole)).toEqual([]);
  });

  test('with a basic password reaches only webhooks', async () => {
    const authorization = `Basic ${btoa(`any:token-of-${role}`)}`;
    expect(
      await walk({ authorization }, (rule, route) =>
        rule === 'sender' ? byRole(rule) : signedOut(rule, route),
      ),
    ).toEqual([]);
  });

  test('with a session reaches the same, but for webhooks and MCP', async () => {
    const expected = (rule: Rule, route) => (takesSessions(rule, route) ? byRole(rule) : 401);
    expect(await walk({ cookie, origin: PUBLIC_URL }, expected)).toEqual([]);
  });

  test('with a session changes nothing from another site', async () => {
    const expected = (rule: Rule, route) => {
      if (!takesSessions(rule, route)) return 401;
      return ['GET', 'HEAD'].includes(route.method) ? byRole(rule) : 403;
    };
    expect(await walk({ cookie, 'sec-fetch-site': 'cross-site' }, expected)).toEqual([
      `POST /auth/sign-in (public): 403, not ${REACHED}`,
      `POST /auth/sign-out (public): 403, not ${REACHED}`,
    ]);
  });
});

test('someone who is signed out comes back to the page that they asked for, or were on', async () => {
  const location = async (path: string, init = {}) =>
    (await fetch(url + path, { redirect: 'manual', ...init })).headers.get('location');
  expect(await location('/?q=a&status=open')).toBe('/auth/sign-in?next=%2F%3Fq%3Da%26status%3Dopen');
  const form = { method: 'POST', headers: { referer: `${PUBLIC_URL}/incidents/7` } };
  expect(await location('/incidents/7/resolve', form)).toBe('/auth/sign-in?next=%2Fincidents%2F7');
});

test('behind https, cookies are secure and bound to the host', async () => {
  const { headers } = await fetch(`${url}/auth/sign-out`, { method: 'POST', redirect: 'manual' });
  expect(headers.get('set-cookie')).toBe(
    '__Host-sitrep_session=; Max-Age=0; Path=/; HttpOnly; Secure; SameSite=Lax',
  );
});

test.each(['/auth/sign-in', '/healthz', '/api/incidents', '/nowhere', '/api/incidents/%E0'])(
  '%s has the security headers',
  async (path) => {
    const response = await fetch(url + path);
    expect(Object.fromEntries(response.headers)).toMatchObject({
      'content-security-policy': expect.stringMatching(
        /^default-src 'self';(?!.*unsafe).*frame-ancestors 'none'/,
      ),
      'x-content-type-options': 'nosniff',
      'strict-transport-security': 'max-age=31536000',
      'cache-control': 'no-store',
    });
    if (!response.ok) expect(ErrorBody.safeParse(await response.json()).error).toBeUndefined();
  },
);

describe('/openapi.json', () => {
  let document;
  beforeAll(async () => void (document = await (await fetch(`${url}/openapi.json`)).json()));

  test('is a valid OpenAPI 3.1 document', () => {
    const dir = scratchDir();
    const { stdout } = spawnSync('node_modules/.bin/validate-api', [writeConfig(dir, document)], {
      encoding: 'utf8',
    });
    rmSync(dir, { recursive: true });
    expect(JSON.parse(stdout)).toEqual({ valid: true });
  });

  test('describes every API route, with who may call it and the one error format', () => {
    const { $schema, ...error } = z.toJSONSchema(ErrorBody);
    const api = routes.filter(
      ({ method, url, isPage }) =>
        !isPage && method !== 'HEAD' && !url.startsWith('/assets/') && (url !== '/mcp' || method === 'POST'),
    );
    for (const route of api) {
      const operation = document.paths[route.url.replace(/:(\w+)/g, '{$1}')]?.[route.method.toLowerCase()];
      expect({ route, ...operation }).toMatchObject({
        route,
        summary: expect.any(String),
        security: ['public', 'signed'].includes(ruleOf(route)) ? [] : [{ token: [] }],
        responses: { default: { content: { 'application/json': { schema: error } } } },
      });
    }
    expect(Object.values<object>(document.paths).flatMap(Object.keys)).toHaveLength(api.length);
  });
});
