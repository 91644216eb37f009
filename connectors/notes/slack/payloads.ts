import { z } from 'zod';
import type { Secret } from '../../../domain/secret.ts';
import { MINUTE, SECOND } from '../../../domain/time.ts';
import { checkAge, checkHmac } from '../../alerts/hmac.ts';
import type { SignedRequest } from '../../alerts/sender.ts';
import { Choice } from './buttons.ts';

// What Slack sends, over HTTP or a socket. No URL in it is kept, so none can be fetched.

const TIMESTAMP = 'X-Slack-Request-Timestamp';
const MAX_AGE_MS = 5 * MINUTE;

const Id = z.string().regex(/^[A-Z\d]{1,40}$/);
const Ts = z.string().regex(/^\d{1,12}\.\d{1,9}$/);

/** Who acted and where, which is also where to answer them. */
export interface Spot {
  user: string;
  channel: string;
  thread: string | undefined;
}

const Value = z.string().transform((text, context): unknown => {
  try {
    return JSON.parse(text);
  } catch {
    context.addIssue('expected JSON');
    return z.NEVER;
  }
});

export const Click = z
  .object({
    type: z.literal('block_actions'),
    user: z.object({ id: Id }),
    channel: z.object({ id: Id }),
    message: z.object({ ts: Ts, thread_ts: Ts.optional() }),
    actions: z.tuple([z.object({ value: Value.pipe(Choice) })]),
  })
  .transform(({ user, channel, message, actions: [{ value: choice }] }) => {
    // A message that has replies names itself as its thread, though it is read in the channel.
    const thread = message.thread_ts === message.ts ? undefined : message.thread_ts;
    return { spot: { user: user.id, channel: channel.id, thread } satisfies Spot, choice };
  });
export type Click = z.infer<typeof Click>;

export const Mention = z
  .object({
    type: z.literal('event_callback'),
    event: z.object({
      type: z.literal('app_mention'),
      user: Id,
      channel: Id,
      ts: Ts,
      thread_ts: Ts.optional(),
      text: z.string(),
      // Two bots could keep each other talking.
      bot_id: z.null().optional(),
    }),
  })
  .transform(({ event: { user, channel, ts, thread_ts: thread, text } }) => ({
    spot: { user, channel, thread } satisfies Spot,
    ts,
    text: messageText(text),
  }));
export type Mention = z.infer<typeof Mention>;

export const Challenge = z.object({ type: z.literal('url_verification'), challenge: z.string() });

/** Throws NotAuthentic unless Slack signed these bytes with the secret in the last five minutes. */
export function checkSignature(request: SignedRequest, secret: Secret): void {
  const seconds = String(request.headers[TIMESTAMP.toLowerCase()]);
  const bytes = Buffer.concat([Buffer.from(`v0:${seconds}:`), request.bytes]);
  checkHmac({ ...request, bytes }, [secret], { header: 'X-Slack-Signature', prefix: 'v0=' });
  checkAge(TIMESTAMP, Number(seconds) * SECOND, request.now, MAX_AGE_MS);
}

/** Slack's markup as the words that the person typed, without the mentions. */
function messageText(text: string): string {
  return text
    .replace(/<[@!][^<>]*>/g, '')
    .replace(/<([^<>]*)>/g, (_, link: string) => link.slice(link.indexOf('|') + 1))
    .replaceAll('&lt;', '<')
    .replaceAll('&gt;', '>')
    .replaceAll('&amp;', '&')
    .trim();
}
