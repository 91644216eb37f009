import type { Duplex } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger, LogLevel, SocketModeClient } from '@slack/socket-mode';
import type { Dispatcher } from 'undici';
import { z } from 'zod';
import { errorMessage, SourceError } from '../../../domain/errors.ts';
import type { Secret } from '../../../domain/secret.ts';
import { MINUTE, SECOND } from '../../../domain/time.ts';
import { Connection } from '../../http/connection.ts';
import type { SourcePlace } from '../../source.ts';
import type { SlackSettings } from './settings.ts';
import { WebApi } from './web-api.ts';

/** Slack hands out about 50 connections a minute. Each failure in a row doubles the pause. */
const MIN_PAUSE_MS = 1.2 * SECOND;
const MAX_PAUSE_MS = MINUTE;
/** The client's own default. It also pauses this long before it connects again, while no click reaches us. */
const MAX_SILENCE_MS = 5 * SECOND;

export interface SocketUser {
  /** A payload is acknowledged once this resolves. */
  take(payload: unknown): Promise<void>;
  warn(why: string): void;
}

interface Envelope {
  body: unknown;
  ack: () => Promise<void>;
}

/** Keeps a Socket Mode connection open, with Slack's own client, until it is stopped. */
export function keepSocket(
  settings: SlackSettings,
  appToken: Secret,
  place: SourcePlace,
  user: SocketUser,
): { stop(): Promise<void> } {
  const stopping = new AbortController();
  const { signal } = stopping;
  const sockets = new Set<Duplex>();
  const taking = new Set<Promise<void>>();
  const warn = (error: unknown): void => void (signal.aborted || user.warn(errorMessage(error)));
  let client: SocketModeClient | undefined;

  /** Resolves to undefined only when stopped. The client would end the process on a failure that it does not know. */
  async function persistently<Value>(attempt: () => Promise<Value>): Promise<Value | undefined> {
    for (let failures = 0; !signal.aborted; failures++) {
      try {
        return await attempt();
      } catch (error) {
        warn(error);
        const asked = (error instanceof SourceError && error.retryAfterMs) || 0;
        const pause = Math.max(asked, Math.min(MIN_PAUSE_MS * 2 ** failures, MAX_PAUSE_MS));
        await sleep(pause, undefined, { signal }).catch(() => {});
      }
    }
    return undefined;
  }

  /** The client's one call of the Web API goes the way of all ours, so that the address in its answer is checked. */
  async function openConnection(): Promise<Response> {
    const url = await persistently(() => socketUrl(settings, appToken, place, signal));
    return Response.json(url ? { ok: true, url } : { ok: false, error: 'stopped' });
  }

  function onEnvelope({ body, ack }: Envelope): void {
    if (signal.aborted) return;
    const taken = user
      .take(body)
      .then(ack)
      .catch((error: unknown) => user.warn(errorMessage(error)))
      .finally(() => taking.delete(taken));
    taking.add(taken);
  }

  async function connect(): Promise<void> {
    const { SocketModeClient } = await import('@slack/socket-mode');
    const connection = new Connection('Slack', settings, place.baseDir);
    const dispatcher = await persistently(() => connection.dispatcher());
    if (!dispatcher || signal.aborted) return;
    client = new SocketModeClient({
      appToken: appToken.reveal(),
      dispatcher: dispatcher.compose(collectingSockets(sockets)),
      clientOptions: { fetch: openConnection, retryConfig: { retries: 0 } },
      clientPingTimeout: Math.min(settings.timeout, MAX_SILENCE_MS),
      logger: warningsTo(warn),
    });
    client.on('error', ({ message }: Error) => warn(`Slack's socket failed${message && `: ${message}`}`));
    await client.on('slack_event', onEnvelope).start();
  }
  const connecting = connect().catch(warn);

  return {
    async stop() {
      stopping.abort();
      await Promise.all(taking);
      await Promise.all([client?.disconnect(), connecting]);
      for (const socket of sockets) socket.destroy();
    },
  };
}

/** An address that is good for one connection. It must be Slack's own, and as secure as its API. */
export async function socketUrl(
  settings: SlackSettings,
  appToken: Secret,
  place: SourcePlace,
  signal: AbortSignal,
): Promise<URL> {
  const api = new WebApi(settings, appToken, place);
  const { body } = await api.read('apps.connections.open', {}, z.object({ url: z.url() }), signal);
  const [url, home] = [new URL(body.url), new URL(settings.url)];
  if (
    url.protocol === home.protocol.replace('http', 'ws') &&
    `.${url.hostname}`.endsWith(`.${home.hostname}`)
  )
    return url;
  throw new SourceError(`Slack named a socket at ${url.origin}, which is not followed`, { transient: false });
}

/** The client can only ask a connection to close, which a dead peer never answers. Its socket can be cut. */
function collectingSockets(sockets: Set<Duplex>): Dispatcher.DispatcherComposeInterceptor {
  return (dispatch) => (options, handler) => {
    const upgrade = handler.onRequestUpgrade?.bind(handler);
    handler.onRequestUpgrade = (controller, status, headers, socket) => {
      sockets.add(socket.once('close', () => sockets.delete(socket)));
      upgrade?.(controller, status, headers, socket);
    };
    return dispatch(options, handler);
  };
}

/** At its lower levels the client logs whole payloads, and its errors come as events too. */
function warningsTo(warn: (why: string) => void): Logger {
  const ignore = (): void => {};
  const tell = (...words: unknown[]): void => warn(words.join(' '));
  return {
    ...{ debug: ignore, info: ignore, warn: tell, error: ignore },
    ...{ setName: ignore, setLevel: ignore, getLevel: () => 'warn' as LogLevel },
  };
}
