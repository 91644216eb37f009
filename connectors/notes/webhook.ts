import { z } from 'zod';
import type { Gate } from '../../domain/gate.ts';
import { SecretSetting } from '../../domain/secret.ts';
import { signed } from '../actions/signature.ts';
import { Target } from '../actions/target.ts';
import { HttpSettings } from '../http/settings.ts';
import type { NoteConnector, Report } from './destination.ts';
import { toNoteEvents } from './events.ts';

const Settings = HttpSettings.extend({
  type: z.literal('webhook'),
  secret: SecretSetting.describe('Signs each request.'),
});

/** A signed POST to one fixed URL for each thing that happens. */
export const webhookNotes: NoteConnector<typeof Settings, object> = {
  settings: Settings,
  open(settings, place) {
    const target = new Target('Webhook', settings, place);
    const request = target.request('POST', [], null);
    return {
      gapMs: 0,
      timeoutMs: settings.timeout,
      notesFor: (report, arrived) =>
        toNoteEvents(report, arrived).map(({ key, kind, text }) => ({
          key,
          body: { event: kind, text, ...toFacts(report) },
        })),
      async send(body, key, signal) {
        await target.send(request, { path: [], ...signed({ key, ...body }, key, settings.secret), signal });
        return key;
      },
      // A receiver cannot be asked. It knows a repeat by its Idempotency-Key.
      lookUp: () => Promise.resolve(null),
      check: () => Promise.resolve('not tried, since a webhook cannot be called without effect'),
    };
  },
};

function toFacts({ incident, brief, gates, followers }: Report): object {
  // Sample log lines and chart points stay in Sitrep.
  const evidence = brief.evidence.map(({ id, kind, service, digest, link }) => ({
    id,
    kind,
    service,
    digest,
    link,
  }));
  return {
    incident,
    brief: { ...brief, evidence },
    gates: gates.map(factsOfGate),
    followers: followers.map(({ id, title, service }) => ({ id, title, service })),
  };
}

function factsOfGate(gate: Gate): object {
  const { id, kind, title, status, expiresAt, decisions } = gate;
  const rest =
    gate.kind === 'action' ? { result: gate.result, recovery: gate.recovery } : { reasons: gate.reasons };
  return { id, kind, title, status, expiresAt, decisions, ...rest };
}
