import { parse, serialize } from 'cookie';
import type { FastifyReply, FastifyRequest } from 'fastify';
import type { Settings } from '../../config/schema.ts';
import { SECOND } from '../../domain/time.ts';
import { isHttps } from './origin.ts';

interface Cookies {
  read(request: FastifyRequest, name: string): string | undefined;
  set(reply: FastifyReply, name: string, value: string, lifetimeMs: number): void;
  clear(reply: FastifyReply, name: string): void;
}

export function cookiesFor({ publicUrl }: Settings['server']): Cookies {
  // A browser lets no other host, not even a sibling, set a cookie whose name starts so.
  const prefix = isHttps(publicUrl) ? '__Host-sitrep_' : 'sitrep_';
  const set: Cookies['set'] = (reply, name, value, lifetimeMs) => {
    const cookie = serialize(prefix + name, value, {
      path: '/',
      httpOnly: true,
      secure: isHttps(publicUrl) || isHttps(reply.request.headers.origin),
      // Not strict: a link in Slack or in a page must open signed in.
      sameSite: 'lax',
      maxAge: Math.floor(lifetimeMs / SECOND),
    });
    reply.header('set-cookie', cookie);
  };
  return {
    set,
    read: ({ headers }, name) => parse(headers.cookie ?? '')[prefix + name],
    clear: (reply, name) => set(reply, name, '', 0),
  };
}
