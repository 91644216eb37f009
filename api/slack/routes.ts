import { z } from 'zod';
import { parseBody } from '../../connectors/alerts/body.ts';
import { NotAuthentic, type SignedRequest } from '../../connectors/alerts/sender.ts';
import { Challenge, checkSignature } from '../../connectors/notes/slack/payloads.ts';
import { keepSocket } from '../../connectors/notes/slack/socket.ts';
import { groupBy } from '../../domain/group-by.ts';
import type { ApiParts, App } from '../app.ts';
import { HttpError } from '../errors.ts';
import { type Channel, openChannels } from './channels.ts';
import { Inbox } from './inbox.ts';

/** Both ways in from Slack: signed requests, and Socket Mode for as long as the API listens. */
export function slackRoutes(app: App, parts: ApiParts): void {
  const channels = openChannels(parts.config);
  const inbox = new Inbox(parts);

  let sockets: { stop(): Promise<void> }[] = [];
  app.addHook('onListen', async () => void (sockets = openSockets(channels, inbox, parts)));
  app.addHook('onClose', async () => {
    await Promise.all(sockets.map((socket) => socket.stop()));
    await inbox.drain();
  });

  // As bytes, since the signature covers them.
  app.removeAllContentTypeParsers();
  app.addContentTypeParser('*', { parseAs: 'buffer' }, (_, body, done) => done(null, body));
  app.post<{ Body?: Buffer }>(
    '/slack/events',
    {
      config: { access: 'signed' },
      schema: {
        summary: "Accept Slack's clicks and mentions",
        response: { 200: z.object({ challenge: z.string().optional() }) },
      },
    },
    async ({ headers, body: bytes = Buffer.alloc(0) }) => {
      const signers = signingChannels({ headers, bytes, now: Date.now() }, channels, parts);
      // A click comes as a form, and an event as JSON.
      const isForm = headers['content-type']?.startsWith('application/x-www-form-urlencoded');
      const payload = parseBody(
        isForm ? Buffer.from(new URLSearchParams(bytes.toString()).get('payload') ?? '') : bytes,
      );
      await inbox.take(payload, signers);
      return { challenge: Challenge.safeParse(payload).data?.challenge };
    },
  );
}

/** The destinations whose signing secret fits. There is at least one. */
function signingChannels(request: SignedRequest, channels: Channel[], { log }: ApiParts): Channel[] {
  let why = 'No Slack destination has a signingSecret';
  const signers = channels.filter(({ settings: { signingSecret } }) => {
    try {
      if (signingSecret) checkSignature(request, signingSecret);
      return signingSecret !== undefined;
    } catch (error) {
      if (!(error instanceof NotAuthentic)) throw error;
      why = error.message;
      return false;
    }
  });
  if (signers.length > 0) return signers;
  log.warn({ why }, 'a request to /slack/events was refused');
  throw new HttpError(401, why);
}

/** One for each app, since Slack gives a payload to any one of an app's connections. */
function openSockets(
  channels: Channel[],
  inbox: Inbox,
  { config, log }: ApiParts,
): { stop(): Promise<void> }[] {
  const apps = groupBy(channels, ({ settings }) => settings.appToken?.reveal());
  return [...apps.values()].flatMap((ofApp) => {
    const [first] = ofApp;
    if (!first?.settings.appToken) return [];
    const { name, settings } = first;
    return keepSocket(
      settings,
      first.settings.appToken,
      { name, baseDir: config.baseDir },
      {
        take: (payload) => inbox.take(payload, ofApp),
        warn: (why) => log.warn({ destination: name, why }, 'Socket Mode is not connected'),
      },
    );
  });
}
