import { z } from 'zod';
import { SourceError } from '../../../domain/errors.ts';
import { count } from '../../../domain/text.ts';
import { MINUTE, SECOND } from '../../../domain/time.ts';
import type { NoteConnector } from '../destination.ts';
import { AS_WRITTEN } from './markup.ts';
import { incidentMessage, type Message } from './message.ts';
import { SlackSettings } from './settings.ts';
import { socketUrl } from './socket.ts';
import { composeThread } from './thread.ts';
import { WebApi } from './web-api.ts';

/** The key of an incident's own message among its notes. */
const MESSAGE_KEY = 'message';

/** Slack allows about 50 edits a minute, and one post a second in a channel. */
const GAP_MS = 1200;
/** How far Slack's clock may be behind ours without hiding a message from the look-up. */
const CLOCK_SKEW_MS = 10 * MINUTE;
const PAGE_SIZE = 200;
/** Counted in messages, since Slack may answer with far fewer than a page was asked to hold. */
const MAX_SEARCHED = 2000;

const Page = z.object({
  messages: z.array(
    z.object({
      ts: z.string(),
      // Other apps' metadata may be anything.
      metadata: z
        .object({ event_payload: z.object({ marker: z.string() }) })
        .optional()
        .catch(undefined),
    }),
  ),
  response_metadata: z.object({ next_cursor: z.string().optional() }).optional(),
});

/** One message per incident, edited in place, with the detail in its thread. */
export const slackNotes: NoteConnector<typeof SlackSettings, Message> = {
  settings: SlackSettings,
  open(settings, place) {
    const { channel, people, appToken, signingSecret } = settings;
    const api = new WebApi(settings, settings.botToken, place);
    const isInteractive = (appToken ?? signingSecret) !== undefined;

    return {
      gapMs: GAP_MS,
      timeoutMs: settings.timeout,

      notesFor(report, arrived) {
        const origin =
          isInteractive && people.length > 0
            ? { destination: place.name, incidentId: report.incident.id }
            : null;
        const message = { key: MESSAGE_KEY, body: incidentMessage(report, origin) };
        const ref = arrived.get(MESSAGE_KEY);
        // A message stays where it was posted, even when the settings have since named another channel.
        if (ref === undefined || !ref.startsWith(formatRef(channel, ''))) return [message];
        const replies = composeThread(report, origin).filter(({ key }) => !report.lead || arrived.has(key));
        return [
          message,
          ...replies.map(({ key, body }) => ({ key, body: { ...body, thread: parseRef(ref).ts } })),
        ];
      },

      async send({ text, blocks, thread }, marker, signal) {
        const { ts } = await api.write(
          'chat.postMessage',
          {
            ...{ channel, text, blocks, thread_ts: thread, ...AS_WRITTEN },
            ...{ unfurl_links: false, unfurl_media: false },
            metadata: { event_type: 'sitrep_note', event_payload: { marker } },
          },
          z.object({ ts: z.string() }),
          signal,
        );
        return formatRef(channel, ts);
      },

      async edit(ref, { text, blocks }, signal) {
        await api.write(
          'chat.update',
          { ...parseRef(ref), text, blocks, ...AS_WRITTEN },
          z.unknown(),
          signal,
        );
      },

      async lookUp({ thread }, marker, since, signal) {
        const method = thread ? 'conversations.replies' : 'conversations.history';
        const oldest = Math.floor((since - CLOCK_SKEW_MS) / SECOND);
        const range = { channel, ts: thread, oldest, limit: PAGE_SIZE, include_all_metadata: 'true' };
        let cursor: string | undefined;
        for (let searched = 0; searched < MAX_SEARCHED;) {
          const { body } = await api.read(method, { ...range, cursor }, Page, signal);
          const found = body.messages.find(({ metadata }) => metadata?.event_payload.marker === marker);
          if (found) return formatRef(channel, found.ts);
          cursor = body.response_metadata?.next_cursor;
          if (!cursor) return null;
          searched += Math.max(1, body.messages.length);
        }
        throw new SourceError('The channel has too many newer messages to search', { transient: false });
      },

      async check(signal) {
        const { body, headers } = await api.read('auth.test', {}, z.object({ user: z.string() }), signal);
        const granted = headers['x-oauth-scopes']?.toString().split(/, ?/);
        const missing = ['chat:write', ...(isInteractive ? ['app_mentions:read'] : [])].filter(
          (scope) => granted && !granted.includes(scope),
        );
        if (missing.length > 0) {
          throw new SourceError(`Give the Slack app the scope ${missing.join(' and ')}`, {
            transient: false,
          });
        }
        await api.read('conversations.history', { channel, limit: 1 }, Page, signal);
        if (appToken) await socketUrl(settings, appToken, place, signal);

        const way = appToken ? 'Socket Mode' : '/slack/events';
        const clicks = isInteractive
          ? `${count(people.length, 'person', 'people')} may click, through ${way}`
          : 'no buttons without appToken or signingSecret';
        return `${body.user} is in ${channel}; ${clicks}`;
      },
    };
  },
};

export function formatRef(channel: string, ts: string): string {
  return `${channel}/${ts}`;
}

function parseRef(ref: string): { channel: string; ts: string } {
  const [channel = '', ts = ''] = ref.split('/');
  return { channel, ts };
}
