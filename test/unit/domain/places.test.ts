import { deploysTo, environmentsOverlap } from '../../../domain/environment.ts';
import { fileAlerts } from '../../../domain/filing.ts';

test.each([
  ['prod', 'Production', true],
  ['prd-eu', 'production-eu', true],
  ['prod-eu-1', 'production', true],
  ['stg', 'staging', true],
  ['prod-eu', 'prod-us', false],
  ['pre-prod', 'prod', false],
  ['preprod', 'prod', false],
  ['prod-test', 'prod', false],
  ['staging', 'prod', false],
])('%s and %s overlap: %s', (a, b, expected) => {
  expect([environmentsOverlap(a, b), environmentsOverlap(b, a)]).toEqual([expected, expected]);
});

test('a deploy elsewhere is owned up to, unless its service also has one here', () => {
  const deploy = (service, environment) => ({ service, environment, version: 'v2', time: '' });
  const all = [
    deploy('cart', 'eu-1'),
    deploy('cart', 'staging'),
    deploy('pay', 'main'),
    deploy('mail', undefined),
  ];
  expect(deploysTo({ environment: 'prod', clusters: ['eu-1'] }, all)).toEqual({
    deploys: [all[0], all[3]],
    gaps: ['left out 1 deploy not to prod: pay v2 to main'],
  });
});

test.each([
  [[{ namespace: 'a' }, { namespace: 'b' }, { namespace: 'a' }], '02 1'],
  [[{ cluster: 'eu' }, { cluster: 'us' }, { cluster: 'us', namespace: 'a' }], '0 12'],
  [[{}, { namespace: 'a' }, { namespace: 'b' }, {}], '013 2'],
  [[{ namespace: 'mon', exported_namespace: 'a' }, { kube_namespace: 'a' }], '01'],
])('alerts of one service with %j are filed as %s', (labelSets, expected) => {
  const alerts = labelSets.map((labels, at) => ({
    service: 'api',
    environment: 'prod',
    fingerprint: `${at}`,
    labels,
  }));
  const filed = [...fileAlerts(alerts).values()].map((some) =>
    some.map(({ fingerprint }) => fingerprint).join(''),
  );
  expect(filed.join(' ')).toBe(expected);
});
