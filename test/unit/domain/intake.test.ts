import fc from 'fast-check';
import type { Alert } from '../../../domain/alert.ts';
import { newIncident } from '../../../domain/incident.ts';
import { type Episode, alertGroupKey, planIntake } from '../../../domain/intake.ts';

function alert(fingerprint: string, minute: number, status: Alert['status'], more = {}): Alert {
  const startsAt = `2026-03-02T09:0${minute}:00.000Z`;
  const fields = {
    name: 'Slow',
    service: 'cart',
    environment: null,
    severity: 'warning',
    summary: null,
  } as const;
  return {
    source: 'alertmanager',
    fingerprint,
    status,
    startsAt,
    endsAt: null,
    ...fields,
    labels: {},
    annotations: {},
    url: null,
    ...more,
  };
}

/** Applies deliveries as the database does, within one incident. */
function after(deliveries: Alert[][]) {
  let known: Episode[] = [];
  for (const alerts of deliveries) {
    const { joining, ending, late } = planIntake(alerts, known, 'open');
    known = [
      ...known.map(
        (old) =>
          ending.find((one) => one.fingerprint === old.fingerprint && one.startsAt === old.startsAt) ?? old,
      ),
      ...joining.map((one) => ({ ...one, incidentId: 'open' })),
      ...late.map((one) => ({ ...one, incidentId: null })),
    ];
  }
  return known;
}

const anyAlert = fc
  .tuple(fc.constantFrom('a', 'b'), fc.nat(2), fc.constantFrom('firing' as const, 'resolved' as const))
  .map(([fingerprint, minute, status]) => alert(fingerprint, minute, status));
const anyDeliveries = fc.array(fc.array(anyAlert, { maxLength: 3 }), { maxLength: 6 });
const outline = (episodes: Episode[]) =>
  episodes.map((one) => `${one.fingerprint} ${one.startsAt} ${one.status}`).sort();

test('the order in which deliveries arrive does not change what is firing', () => {
  fc.assert(
    fc.property(anyDeliveries, (deliveries) => {
      expect(outline(after(deliveries.toReversed()))).toEqual(outline(after(deliveries)));
    }),
  );
});

test('a delivery that comes again changes nothing', () => {
  fc.assert(
    fc.property(anyDeliveries, (deliveries) => {
      for (const repeat of deliveries) {
        expect(planIntake(repeat, after(deliveries), 'open')).toEqual({ joining: [], ending: [], late: [] });
      }
    }),
  );
});

test('the end of an earlier episode leaves a later one firing', () => {
  const episodes = after([[alert('a', 2, 'firing')], [alert('a', 1, 'resolved')]]);
  expect(episodes.filter(({ status }) => status === 'firing')).toHaveLength(1);
});

test('an alert that still fires after its incident closed needs a new one', () => {
  const firing = alert('a', 1, 'firing');
  expect(planIntake([firing], [{ ...firing, incidentId: 'closed' }], null).joining).toEqual([firing]);
});

test('alerts group by service and environment, or by name when they have no service', () => {
  const groupWith = (more: object) => alertGroupKey(alert('a', 1, 'firing', more));
  expect(groupWith({ name: 'Other' })).toBe(groupWith({}));
  expect(groupWith({ environment: 'prod' })).not.toBe(groupWith({}));
  expect(groupWith({ service: null, name: 'cart' })).not.toBe(groupWith({}));
  expect(groupWith({ service: null, name: 'Other' })).not.toBe(groupWith({ service: null }));
});

test('a workflow id is readable, and safe in a URL whatever the alert holds', () => {
  expect(newIncident('x1', [alert('a', 1, 'firing', { environment: 'Prod EU' })]).workflowId).toBe(
    'incident-cart-prod-eu-x1',
  );
  fc.assert(
    fc.property(fc.string({ unit: 'binary' }), (service) => {
      expect(newIncident('x1', [alert('a', 1, 'firing', { service })]).workflowId).toMatch(
        /^incident-[a-z\d-]{0,100}x1$/,
      );
    }),
  );
});
