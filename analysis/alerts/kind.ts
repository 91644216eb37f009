import { z } from 'zod';
import type { AlertContext } from '../../domain/context.ts';
import { displayName, entityNamed } from '../../domain/entity.ts';
import { MetricsDigest } from '../../domain/metrics-digest.ts';
import type { Anomaly, Symptom } from '../../domain/observation.ts';
import { FiringAlert, Origin } from '../../domain/telemetry.ts';
import { count } from '../../domain/text.ts';
import { MINUTE, toIso } from '../../domain/time.ts';
import { alertSymptoms } from '../alert-symptom.ts';
import { clockTime, named } from '../brief/phrases.ts';
import type { EvidenceKind } from '../evidence-kind.ts';
import { toSymptom } from '../metrics/meaning.ts';
import { CLEAR } from '../metrics/strength.ts';

const MAX_ALERTS = 200;
/** Rules wait for different lengths of time, so the alerts of one fault begin up to this far apart. */
const TOGETHER = 15 * MINUTE;
/** Somebody chose its threshold, but it has no figures. One that began long before is being lived with. */
const STRENGTH = { recent: 0.5, old: 0.1 };

const AlertsDigest = z.object({ alerts: z.array(FiringAlert), origin: Origin });
type AlertsDigest = z.infer<typeof AlertsDigest>;

/** The team's other alerts. Their rules know of trouble that no metric read here may show. */
const REASONS: Symptom[] = ['expiry', 'disk', 'memory'];

export const alertsKind: EvidenceKind<FiringAlert, AlertsDigest> = {
  name: 'alerts',
  expected: false,
  noneMeans: 'no other is firing',
  tool: {
    name: 'list_firing_alerts',
    description: 'The other alerts that are firing for the given services.',
    label: 'Find other firing alerts',
  },
  method: 'readAlerts',
  item: FiringAlert,
  rename: (alert, rename) => ({ ...alert, service: rename(alert.service) }),
  digest: AlertsDigest,
  digester({ title, service, alertTime }) {
    // An alert fires once for each replica. The earliest stands for all.
    const alerts = new Map<string, FiringAlert>();
    return {
      add(alert) {
        const isOwn = alert.name === title && alert.service === service;
        const isThen = (alert.until ?? Infinity) > alertTime && (alert.since ?? 0) < alertTime + TOGETHER;
        const key = JSON.stringify([alert.name, alert.service]);
        if (
          !isOwn &&
          isThen &&
          (alert.since ?? 0) < (alerts.has(key) ? (alerts.get(key)?.since ?? 0) : Infinity)
        ) {
          alerts.set(key, alert);
        }
      },
      finish: (origin) => ({
        alerts: [...alerts.values()].sort((a, b) => (b.since ?? 0) - (a.since ?? 0)).slice(0, MAX_ALERTS),
        origin,
      }),
    };
  },
  summarise: ({ alerts }) => ({ found: alerts.length > 0, summary: count(alerts.length, 'other alert') }),
  observe({ alerts, origin }, context, _, readings) {
    const shifts = MetricsDigest.safeParse(readings.metrics?.data).data?.shifts ?? [];
    const clear = shifts.filter(({ strength, until }) => strength >= CLEAR && until === null);
    // An alert is made from metrics, so beside them it is no second witness. It may still name a reason that they lack.
    const addsNothing = ({ entity, symptom }: Anomaly): boolean =>
      clear.some(
        (shift) =>
          shift.service === displayName(entity) &&
          (!REASONS.includes(symptom) || toSymptom(shift) === symptom),
      );
    const observations = alerts.map((alert) => observeAlert(alert, context, origin));
    return { observations: observations.filter((one) => !addsNothing(one)), covered: [] };
  },
};

function observeAlert(
  { name, service, since, until, labels }: FiringAlert,
  context: AlertContext,
  origin: Origin,
): Anomaly {
  const [symptom = 'other'] = alertSymptoms({ ...context, title: name, summary: null, labels });
  const when = since === null ? 'all along' : `since ${clockTime(since)} UTC`;
  return {
    ...{ type: 'anomaly', symptom, entity: entityNamed(service), since, until, tentative: true },
    strength: since !== null && since > context.alertTime - TOGETHER ? STRENGTH.recent : STRENGTH.old,
    says: `its alert ${named(name)} is firing`,
    citation: {
      ...{ kind: 'observation', category: 'alert', service, ...origin },
      digest: `${named(name)} has been firing for ${named(service)} ${when}`,
      since: since === null ? null : toIso(since),
      details: [
        { type: 'table', title: 'Labels', columns: ['Label', 'Value'], rows: Object.entries(labels) },
      ],
    },
  };
}
