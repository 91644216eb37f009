import { z } from 'zod';
import { ApiToken, NewApiToken } from '../domain/api-token.ts';
import { InputError } from '../domain/errors.ts';
import { oneLine } from '../domain/text.ts';
import { ApiClient } from './api-client.ts';
import { type ClientOptions, printJson } from './options.ts';

export interface TokenOptions extends ClientOptions {
  role?: string;
  expiresIn?: string;
  json?: boolean;
}

const PATH = ['api', 'tokens'];
const Listing = z.object({ tokens: z.array(ApiToken) });

export async function create(name: string, options: TokenOptions): Promise<void> {
  const { role, expiresIn } = options;
  const created = await ApiClient.from(options).post(PATH, { name, role, expiresIn }, NewApiToken);
  if (options.json) return printJson(created);
  console.error(`Created ${describe(created)}\nKeep it now: it cannot be shown again.`);
  console.log(created.token);
}

export async function list(options: TokenOptions): Promise<void> {
  const listing = await ApiClient.from(options).get(PATH, Listing);
  if (options.json) return printJson(listing);
  if (listing.tokens.length === 0) console.error('There are no stored tokens');
  for (const token of listing.tokens) console.log(describe(token));
}

export async function revoke(which: string, options: TokenOptions): Promise<void> {
  const client = ApiClient.from(options);
  const { tokens } = await client.get(PATH, Listing);
  const matches = tokens.filter(({ id, name }) => [id, name.toLowerCase()].includes(which.toLowerCase()));
  const [token] = matches;
  if (!token) throw new InputError('No stored token has that id or name; `sitrep token list` shows them');
  if (matches.length > 1) {
    throw new InputError(
      ['Several tokens have that name. Give the id of one:', ...matches.map(describe)].join('\n'),
    );
  }
  await client.send([...PATH, token.id], { method: 'DELETE' });
  console.log(`Revoked ${describe(token)}`);
}

function describe({ id, name, role, createdAt, createdBy, expiresAt }: ApiToken): string {
  const expiry =
    expiresAt && `${Date.parse(expiresAt) > Date.now() ? 'expires' : 'expired'} ${expiresAt.slice(0, 10)}`;
  const history = [`made ${createdAt.slice(0, 10)} by ${createdBy}`, expiry].filter(Boolean).join(', ');
  return oneLine(`${id}  ${role.padEnd(8)}  ${name}  (${history})`);
}
