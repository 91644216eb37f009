import { z } from 'zod';
import { clockTime } from '../../analysis/brief/phrases.ts';
import type { Alert } from '../../domain/alert.ts';
import { InputError } from '../../domain/errors.ts';
import { clip, count } from '../../domain/text.ts';
import { DAY, Duration, MINUTE, toIso } from '../../domain/time.ts';
import { HttpSettings } from '../http/settings.ts';
import type { ActionConnector, Effect } from './action.ts';
import { Target } from './target.ts';

const SILENCES = ['api', 'v2', 'silences'];
/** A label with more values than this, such as `pod` in a storm, is left out. */
const MAX_VALUES = 20;
/** A value that was masked or cut on the way in would match nothing. */
const ALTERED = /<(?:redacted|email|card|phone)>|…$/;

const Settings = HttpSettings.extend({
  type: z.literal('alertmanager-silence'),
  maxDuration: Duration.refine((ms) => ms >= MINUTE && ms <= 7 * DAY, 'expected 1m to 7d').prefault('4h'),
});

const Planned = z.object({ endsAt: z.string(), comment: z.string() });
const Created = z.object({ silenceID: z.string() });
const Silences = z.array(z.object({ id: z.string(), comment: z.string() }));

type Matcher = { name: string; value: string; isRegex: boolean; isEqual: true };

export const silenceAction: ActionConnector<typeof Settings> = {
  settings: Settings,
  open(settings, place) {
    const target = new Target('Alertmanager', settings, place);
    const list = async (signal: AbortSignal): Promise<z.output<typeof Silences>> =>
      (await target.http.json({ path: SILENCES, signal }, Silences)).body;
    const done = (id: string): Effect => ({ status: 'done', result: `Created silence ${id}` });

    return {
      description: "Silence this incident's firing alerts in Alertmanager for a while",
      parameters: z.strictObject({
        minutes: z
          .int()
          .min(1)
          .max(Math.floor(settings.maxDuration / MINUTE)),
      }),
      changesService: false,
      timeoutMs: settings.timeout,

      async plan({ minutes }, { alerts, incident, key, link, now }) {
        const own = alerts.filter(({ source }) => source === 'alertmanager');
        const matchers = matchersFor(own);
        const endsAt = now + Number(minutes) * MINUTE;
        const names = clip([...new Set(own.map(({ name }) => name))].join(', '), 100);
        return {
          title: `Silence ${names} for ${count(Number(minutes), 'minute')}, until ${clockTime(endsAt)} UTC`,
          request: target.request('POST', SILENCES, {
            ...{ matchers, startsAt: toIso(now), endsAt: toIso(endsAt), createdBy: 'sitrep' },
            // The key makes the comment unique, so the comment is the marker.
            comment: `Approved for incident ${link ?? incident.id} (${key})`,
          }),
          undo: 'Expire the silence in Alertmanager. While it lasts, quiet is no sign of recovery',
          guard: null,
        };
      },

      async perform({ request }, signal) {
        const endsAt = Date.parse(Planned.parse(request.body).endsAt);
        if (endsAt <= Date.now()) {
          return {
            status: 'stopped',
            result: `It would have ended at ${clockTime(endsAt)} UTC. Propose it again`,
          };
        }
        const answer = await target.send(request, { path: SILENCES, signal });
        return done(target.http.parse(answer, Created).silenceID);
      },

      async lookUp({ request }, signal) {
        const { comment } = Planned.parse(request.body);
        const found = (await list(signal)).find((silence) => silence.comment === comment);
        return found ? done(found.id) : 'absent';
      },

      check: async (signal) => `can list silences (${(await list(signal)).length} now)`,
    };
  },
};

/** The narrowest silence that covers all of them: each label that they all have, with the values that it takes. */
function matchersFor(alerts: Alert[]): Matcher[] {
  const labels = alerts.map((alert) => new Map(Object.entries(alert.labels)));
  const [first] = labels;
  if (!first) throw new InputError('No alert from Alertmanager is firing in this incident');

  const matchers = [...first.keys()].sort().flatMap((name): Matcher[] => {
    const values = [...new Set(labels.map((one) => one.get(name) ?? ''))].sort();
    if (values.some((value) => value === '' || ALTERED.test(value))) return [];
    if (values.length > MAX_VALUES && name !== 'alertname') return [];
    const isRegex = values.length > 1;
    const value = values.map((one) => (isRegex ? one.replace(/[\\.+*?()|[\]{}^$]/g, '\\$&') : one)).join('|');
    return [{ name, value, isRegex, isEqual: true }];
  });
  if (!matchers.some(({ name }) => name === 'alertname')) {
    throw new InputError('Not every alert has an alertname, so a silence would cover more than these');
  }
  return matchers;
}
