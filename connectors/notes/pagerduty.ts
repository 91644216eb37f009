import { z } from 'zod';
import { renderText } from '../../analysis/brief/render.ts';
import { SourceError } from '../../domain/errors.ts';
import { SecretSetting } from '../../domain/secret.ts';
import { clip, oneLine } from '../../domain/text.ts';
import { MINUTE } from '../../domain/time.ts';
import { NoEffectError } from '../actions/action.ts';
import { Target } from '../actions/target.ts';
import { HttpError } from '../http/failure.ts';
import { HttpSettings, WebUrl } from '../http/settings.ts';
import type { Note, NoteConnector, Report } from './destination.ts';
import { toNoteEvents, type NoteEvent } from './events.ts';
import { sameCauseAs } from './wording.ts';

/** A key may make 960 requests a minute, and may have other users. */
const GAP_MS = 125;
/** PagerDuty states no limit. This is several briefs long. */
const MAX_TEXT = 4000;
/** PagerDuty shows for itself when an incident closes, and a storm's lead writes to its followers. */
const TOLD: NoteEvent['kind'][] = ['brief', 'action', 'review'];

const Settings = HttpSettings.omit({ auth: true, tenant: true }).extend({
  type: z.literal('pagerduty'),
  url: WebUrl.default('https://api.pagerduty.com').describe('In the EU: https://api.eu.pagerduty.com.'),
  token: z.string().trim().pipe(SecretSetting).describe('A REST API key that may write.'),
  from: z
    .email('expected the email address of a PagerDuty user')
    .describe('The PagerDuty user in whose name notes are written.'),
});

const Stored = z.object({ id: z.string(), content: z.string() });

interface Body {
  /** PagerDuty's id of the incident. */
  page: string;
  text: string;
}

/** Notes on the PagerDuty incidents that came in through its webhook. */
export const pagerDutyNotes: NoteConnector<typeof Settings, Body> = {
  settings: Settings,
  open(settings, place) {
    const auth = {
      header: 'authorization',
      value: SecretSetting.parse(`Token token=${settings.token.reveal()}`),
    };
    const target = new Target('PagerDuty', { ...settings, auth }, place);
    const { http } = target;
    const headers = { accept: 'application/vnd.pagerduty+json;version=2', from: settings.from };

    return {
      gapMs: GAP_MS,
      timeoutMs: settings.timeout,

      notesFor(report, arrived) {
        if (report.lead) return [];
        const events = toNoteEvents(report, arrived).filter(({ kind }) => TOLD.includes(kind));
        return report.pages.flatMap(({ id, incidentId }) =>
          incidentId === report.incident.id
            ? events.map(({ key, text }) => noteOn(id, key, text, report))
            : noteOn(
                id,
                'lead',
                `${oneLine(sameCauseAs(report.incident))}\n\n${renderText(report.brief)}`,
                report,
              ),
        );
      },

      async send({ page, text }, marker, signal) {
        const path = ['incidents', page, 'notes'];
        const request = target.request('POST', path, { note: { content: `${text}\n${marker}` } });
        const answer = await target.send(request, { path, headers, signal }).catch(waitOutLimit);
        return http.parse(answer, z.object({ note: Stored })).note.id;
      },

      async lookUp({ page }, marker, _since, signal) {
        const { body } = await http
          .json({ path: ['incidents', page, 'notes'], headers, signal }, z.object({ notes: z.array(Stored) }))
          .catch(waitOutLimit);
        return body.notes.find(({ content }) => content.trimEnd().endsWith(marker))?.id ?? null;
      },

      async check(signal) {
        const { body } = await http.json(
          { path: ['users'], query: { query: settings.from }, headers, signal },
          z.object({ users: z.array(z.object({ email: z.string() })) }),
        );
        if (!body.users.some(({ email }) => email.toLowerCase() === settings.from.toLowerCase())) {
          throw new SourceError(`${http.system} has no user ${settings.from}: set from to one`, {
            transient: false,
          });
        }
        return `the key works and ${settings.from} is a user; whether the key may write shows only on writing`;
      },
    };
  },
};

function noteOn(page: string, key: string, text: string, { incident }: Report): Note<Body> {
  const lines = [clip(text, MAX_TEXT), '', incident.url ?? `Sitrep incident ${incident.id}`];
  return { key: `${page}/${key}`, body: { page, text: lines.join('\n') } };
}

/** PagerDuty's 429 has no Retry-After. Its limits are by the minute. */
function waitOutLimit(error: unknown): never {
  const answer = error instanceof NoEffectError ? error.cause : error;
  if (!(answer instanceof HttpError) || answer.status !== 429) throw error;
  const limit = new SourceError(answer.message, {
    transient: true,
    retryAfterMs: answer.retryAfterMs ?? MINUTE,
  });
  throw new NoEffectError(answer.message, true, limit);
}
