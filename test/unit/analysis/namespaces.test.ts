import { rank } from '../../../analysis/ranking/rank.ts';

const shop = { kind: 'service', name: 'shop', namespace: 'shop' } as const;
const context = {
  ...{ title: 'Failing', summary: null, service: 'shop', environment: null, severity: 'critical' },
  ...{ alertTime: 0, range: { from: -1, to: 1 }, services: ['shop', 'billing'], edges: [] },
};

function leadWith(namespace?: string) {
  const entity = { kind: 'service', name: 'billing', namespace };
  const failing = {
    type: 'anomaly',
    symptom: 'errors',
    strength: 0.8,
    since: 0,
    entity,
    says: '',
    citation: {},
  };
  return rank(context, { any: { observations: [failing], covered: [shop, entity] } }).suspects[0];
}

test("with no call known, a failing service is a likely cause in the alert's namespace, and not outside it", () => {
  expect(leadWith('shop')).toMatchObject({ name: 'billing', confidence: 'medium' });
  expect(leadWith()).toMatchObject({ name: 'billing', confidence: 'low', relatedness: 'unrelated' });
});
