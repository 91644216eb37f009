import * as client from 'openid-client';
import { z } from 'zod';
import type { OidcSettings } from '../../config/auth.ts';
import { isHttps } from './origin.ts';
import { claimAt, type Claims } from './people.ts';
import { newSecret } from './secrets.ts';

const TIMEOUT_SECONDS = 10;

/** What ties the provider's answer to the browser that asked for it. */
export const Challenge = z.object({ state: z.string(), nonce: z.string(), verifier: z.string() });
export type Challenge = z.infer<typeof Challenge>;

/** An OpenID Connect provider, spoken to by the authorization code flow. */
export class Provider {
  readonly #settings: OidcSettings;
  readonly #redirectUri: string;
  #discovered: client.Configuration | undefined;

  constructor(settings: OidcSettings, redirectUri: string) {
    this.#settings = settings;
    this.#redirectUri = redirectUri;
  }

  async begin(): Promise<{ url: URL; challenge: Challenge }> {
    const challenge = { state: newSecret(), nonce: newSecret(), verifier: newSecret() };
    const url = client.buildAuthorizationUrl(await this.#discover(), {
      redirect_uri: this.#redirectUri,
      scope: [...new Set(['openid', ...this.#settings.scopes])].join(' '),
      state: challenge.state,
      nonce: challenge.nonce,
      code_challenge: await client.calculatePKCECodeChallenge(challenge.verifier),
      code_challenge_method: 'S256',
    });
    return { url, challenge };
  }

  /** Trades the code in the callback's address for what the provider knows of the person. */
  async finish(callback: string, { state, nonce, verifier }: Challenge): Promise<[Claims, ...Claims[]]> {
    const provider = await this.#discover();
    const url = new URL(this.#redirectUri);
    url.search = new URL(callback, url).search;
    const grant = await client.authorizationCodeGrant(provider, url, {
      expectedState: state,
      expectedNonce: nonce,
      pkceCodeVerifier: verifier,
    });
    const claims = grant.claims();
    if (!claims) throw new Error('the provider sent no ID token');

    const isComplete =
      ('email_verified' in claims || 'xms_edov' in claims) &&
      claimAt(claims, this.#settings.groupsClaim) !== undefined;
    if (isComplete || !provider.serverMetadata().userinfo_endpoint) return [claims];
    return [claims, await client.fetchUserInfo(provider, grant.access_token, claims.sub)];
  }

  /** At the first sign-in, not at the start: alerts must come in while the provider is down. */
  async #discover(): Promise<client.Configuration> {
    const { issuer, clientId, clientSecret, clientAuth } = this.#settings;
    const withSecret = clientAuth === 'basic' ? client.ClientSecretBasic : client.ClientSecretPost;
    return (this.#discovered ??= await client.discovery(
      new URL(issuer),
      clientId,
      undefined,
      clientSecret ? withSecret(clientSecret.reveal()) : client.None(),
      { timeout: TIMEOUT_SECONDS, execute: isHttps(issuer) ? [] : [client.allowInsecureRequests] },
    ));
  }
}
