import { fork } from 'node:child_process';
import { once } from 'node:events';
import { resolve } from 'node:path';
import type { Page } from 'playwright-core';

const verified = (user: string, groups: string[]) => ({
  email: `${user}@example.com`,
  email_verified: true,
  groups,
});

/** Each is known to Sitrep as `<user>@example.com`. */
const PEOPLE = {
  admin: verified('admin', ['platform']),
  approver: verified('approver', ['on-call']),
  'second-approver': verified('second-approver', ['on-call']),
  viewer: verified('viewer', ['engineering']),
  outsider: verified('outsider', ['sales']),
};

/**
 * A real OIDC provider for the Sitrep that will listen at `sitrepUrl`:
 *
 *     const oidc = await startOidc(`http://127.0.0.1:${port}`);
 *     const api = await (await createInstallation(oidc.settings)).startApi(port);
 *     await oidc.signIn(page, 'approver', '/incidents/…');
 */
export async function startOidc(sitrepUrl: string) {
  const client = {
    client_id: 'sitrep',
    client_secret: 'a-client-secret-for-the-tests',
    token_endpoint_auth_method: 'client_secret_post',
    redirect_uris: [`${sitrepUrl}/auth/callback`],
  };
  const child = fork(
    resolve('test/support/oidc-provider.mjs'),
    [JSON.stringify({ client, people: PEOPLE })],
    {
      execArgv: [],
      stdio: ['ignore', 'ignore', 'pipe', 'ipc'],
    },
  );
  let errors = '';
  child.stderr!.on('data', (text) => (errors += text));
  const exited = once(child, 'close');
  const [issuer] = await Promise.race([once(child, 'message'), exited]);
  if (typeof issuer !== 'string') throw new Error(`The OIDC provider did not start:\n${errors}`);

  const roles = {
    admin: { groups: ['platform'] },
    approver: { groups: ['on-call'] },
    viewer: { groups: ['engineering'], emails: ['*@partner.example.com'] },
  };
  const auth = { oidc: { issuer, clientId: client.client_id, clientSecret: client.client_secret, roles } };
  return {
    issuer,
    auth,
    /** For `sitrep.yaml`. */
    settings: { server: { publicUrl: sitrepUrl }, auth },
    /** Opens `path` signed out, and goes through both sign-in pages to it. Give each person a browser context. */
    async signIn(page: Page, user: string, path = '/') {
      await page.goto(sitrepUrl + path);
      await page.getByRole('link', { name: 'Continue with single sign-on' }).click();
      await page.getByLabel('User').fill(user);
      await page.getByRole('button', { name: 'Log in' }).click();
      await page.waitForURL((url) => url.origin === sitrepUrl);
    },
    /** Adds a person, or changes what the provider says of one. */
    setClaims: (user: string, claims: object) =>
      fetch(`${issuer}/people`, { method: 'POST', body: JSON.stringify({ [user]: claims }) }),
    stop: () => (child.kill(), exited),
  };
}
export type Oidc = Awaited<ReturnType<typeof startOidc>>;
