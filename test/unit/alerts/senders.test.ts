import { readdirSync, readFileSync } from 'node:fs';
import { parseBody } from '../../../connectors/alerts/body.ts';
import type { SenderName } from '../../../connectors/alerts/registry.ts';
import { Alert } from '../../../domain/alert.ts';
import { bodyOf, firing } from '../../support/alerts.ts';
import {
  alarmBody,
  argocdBody,
  datadogBody,
  fixture,
  githubBody,
  minute,
  pagerdutyBody,
  read,
  sentryIssueBody,
} from '../../support/webhooks.ts';

const expected = fixture('expected');

test.each(readdirSync('test/fixtures/alerts').filter((file) => file.includes('--')))('%s', (file) => {
  const { alerts } = read(
    file.split('--')[0] as SenderName,
    parseBody(readFileSync(`test/fixtures/alerts/${file}`)),
  );
  expect(alerts).toMatchObject(expected[file].alerts);
  expect(alerts.map((alert) => Alert.parse(alert))).toEqual(alerts);
});

describe('the service in labels', () => {
  const exporter = { job: 'kube-state-metrics', service: 'mon-kube-state-metrics', container: 'main' };
  test.each([
    [{ ...exporter, pod: 'db-12' }, 'db'],
    [{ ...exporter, pod: 'agent-x7k2p' }, 'agent'],
    [{ ...exporter, pod: 'report-29012345-x7k2p' }, 'report'],
    [{ ...exporter, pod: 'web-v2-6d4cf56db6-x7k2p' }, 'web-v2'],
    [{ ...exporter, pod: 'mail-proxy' }, 'mail-proxy'],
    [{ ...exporter, job_name: 'report-29012345' }, 'report'],
    [{ ...exporter, replicaset: 'web-6d4cf56db6' }, 'web'],
    [{ ...exporter, horizontalpodautoscaler: 'web' }, 'web'],
    [{ ...exporter, daemonset: 'node-exporter' }, 'node-exporter'],
    [{ ...exporter, pod: 'kube-state-metrics-6d4cf56db6-x7k2p', exported_pod: 'db-0' }, 'db'],
    [{ ...exporter, pod: 'kube-state-metrics-6d4cf56db6-x7k2p', node: 'worker-3' }, null],
    [{ job: 'kubelet', service: 'mon-kubelet', persistentvolumeclaim: 'data-db-0' }, null],
    [{ job: 'integrations/node_exporter', instance: 'host-1:9100' }, null],
    [{ job: 'node' }, null],
    [{ job: 'apiserver', service: 'kubernetes' }, 'apiserver'],
    [{ job: 'shop/cart', pod: 'cart-canary-6d4cf56db6-x7k2p' }, 'cart'],
    [{ job: 'kubernetes-pods', app: 'cart' }, 'cart'],
    [{ job: 'pushgateway', exported_job: 'backup' }, 'backup'],
    [{ service: 'ingress-nginx-controller-metrics', exported_service: 'cart' }, 'cart'],
    [{ destination_workload: 'unknown', destination_service_name: 'cart' }, 'cart'],
    [{ service: '\u001b[32mcart\u001b[0m' }, 'cart'],
    [{ 'service.name': 'cart' }, 'cart'],
    [{ Service: ' cart ', team: null }, 'cart'],
    [{ service: '<no value>', app: 'cart' }, 'cart'],
    [
      { service: 'kafka-exporter', job: 'kafka-exporter', consumergroup: 'mailer', topic: 'orders' },
      'mailer',
    ],
    [{ job: 'kminion', pod: 'lag-6d4cf56db6-x7k2p', group_id: 'mailer' }, 'mailer'],
    [{ job: 'rabbitmq', queue: 'emails' }, 'emails'],
    [{ job: 'rabbitmq' }, 'rabbitmq'],
    [{ job: 'worker', queue: 'default' }, 'worker'],
    [{ service: 'rabbitmq-exporter', app: 'mailer', queue: 'emails' }, 'mailer'],
    [{ job: 'blackbox', instance: 'https://shop.example.com/health' }, 'shop.example.com'],
    [{ job: 'probe/mon/web', instance: 'http://cart.shop.svc.cluster.local:8080/up' }, 'cart'],
    [{ job: 'blackbox', instance: '10.0.0.7:443' }, null],
    [{ job: 'postgres-exporter', instance: 'host-1:9187', server: 'orders-db:5432' }, 'orders-db'],
    [{ job: 'redis_exporter', instance: 'redis://sessions:6379' }, 'sessions'],
    [{ job: 'mon/prometheus-mysqld-exporter', instance: 'host-1:9104' }, 'mysql'],
    [{ job: 'orders-redis-exporter', alertname: 'TargetDown' }, 'orders-redis-exporter'],
    [{ job: 'invoice-exporter', instance: 'host-1:8080' }, 'invoice-exporter'],
    [{ service: 'ingress-nginx-controller-metrics', ingress: 'cart' }, 'cart'],
    [{ job: 'traefik', service: 'cart@docker' }, 'cart'],
    [{ job: 'argocd-metrics', name: 'cart' }, 'cart'],
    [{ job: 'prometheus', sloth_service: 'cart' }, 'cart'],
    [{ slo: 'cart-requests-latency', long: '1h' }, 'cart'],
  ])('%j is %s', (labels, service) => {
    expect(read('alertmanager', bodyOf(firing('', { labels }))).alerts[0]?.service).toBe(service);
  });
});

test('Grafana names a failed query after its rule', () => {
  expect(read('grafana', fixture('grafana--datasource-no-data')).alerts[0]?.name).toBe(
    'Order rate too low (no data)',
  );
});

describe('Datadog', () => {
  test('the published template is read, also where variables stay unfilled', () => {
    const template = JSON.parse(readFileSync('examples/webhooks/datadog.json', 'utf8'));
    const title = '[P1] [Re-Triggered on {path:/a[0],service:cart}] Slow [eu]';
    expect(read('datadog', { ...template, title, date: '1773676980000' }).alerts).toMatchObject([
      { status: 'firing', name: 'Slow [eu]', service: 'cart', severity: 'critical', url: null },
    ]);
  });

  test('each scope of a monitor is an alert of its own, and outranks the tags', () => {
    const [a, b] = ['a', 'b'].map(
      (name) =>
        read('datadog', datadogBody('Warn', 0, { alert_scope: `env:prod, service:${name}` })).alerts[0]!,
    );
    expect([a!.service, b!.service, a!.severity]).toEqual(['a', 'b', 'warning']);
    expect(a!.fingerprint).not.toBe(b!.fingerprint);
  });
});

test('CloudWatch finds dimensions in metric math, and reads raw delivery', () => {
  const Metric = { Namespace: 'AWS/Lambda', Dimensions: [{ name: 'FunctionName', value: 'resize' }] };
  const body = alarmBody('OK', 'ALARM', 0, {
    Trigger: { Metrics: [{ Expression: 'm1*2' }, { MetricStat: { Metric } }] },
  });
  expect(read('cloudwatch', body).alerts).toMatchObject([{ service: 'resize' }]);
  expect(read('cloudwatch', JSON.parse(body.Message))).toEqual(read('cloudwatch', body));
});

test('CloudWatch takes no product of AWS for a service', () => {
  const Trigger = { Namespace: 'AWS/Billing', Dimensions: [{ name: 'ServiceName', value: 'AmazonEC2' }] };
  expect(read('cloudwatch', alarmBody('OK', 'ALARM', 0, { Trigger })).alerts).toMatchObject([
    { service: null },
  ]);
});

test('Sentry falls back on the project, and keeps no user', () => {
  const body = fixture('sentry--issue-alert-tag-pairs');
  body.data.event.tags = [['user', 'id:7'], null, ['browser', 'Firefox']];
  const [alert] = read('sentry', body).alerts;
  expect([alert?.service, alert?.labels]).toEqual(['storefront', { browser: 'Firefox' }]);
  const legacy = {
    id: '90417',
    project_slug: 'web',
    event: { title: 'TypeError', timestamp: 1773777331.284 },
  };
  expect(read('sentry', legacy).alerts).toMatchObject([{ service: 'web', fingerprint: alert?.fingerprint }]);
});

test('the generic form takes one alert, a list, or a list under alerts', () => {
  const alert = { name: 'Backup overdue', service: 'db', severity: 'P1', startsAt: minute(0), summary: null };
  for (const body of [alert, [alert], { alerts: [alert] }]) {
    expect(read('generic', body).alerts).toMatchObject([
      { status: 'firing', service: 'db', severity: 'critical' },
    ]);
  }
  expect(() => read('generic', { alerts: [alert, { ...alert, startsAt: 'soon' }] })).toThrow(
    'alerts[1].startsAt',
  );
});

test('GitHub and Argo CD give deploys', () => {
  const commit = 'a'.repeat(40);
  expect(read('github', githubBody('success')).deploys).toEqual([
    {
      service: 'checkout',
      environment: 'production',
      version: commit,
      commit,
      time: minute(3),
      outcome: 'succeeded',
    },
  ]);
  const form = new URLSearchParams({
    payload: JSON.stringify(githubBody('success', { service: 'a b', version: 7 })),
  });
  expect(read('github', parseBody(Buffer.from(String(form)))).deploys).toMatchObject([
    { service: 'a b', version: '7' },
  ]);
  const sources = {
    labels: { 'app.kubernetes.io/name': 'basket', env: 'prod' },
    revision: null,
    revisions: ['1.2.0', 'c0ffee'],
  };
  expect(read('argocd', argocdBody(sources)).deploys).toEqual([
    {
      service: 'basket',
      environment: 'prod',
      version: '1.2.0+c0ffee',
      time: minute(1),
      outcome: 'succeeded',
    },
  ]);
});

test.each<[SenderName, unknown, string | undefined]>([
  ['github', githubBody('in_progress'), 'in_progress'],
  ['github', githubBody('failure'), 'failed'],
  ['github', githubBody('error'), 'failed'],
  ['argocd', argocdBody({ phase: 'Running' }), 'in_progress'],
  ['argocd', argocdBody({ phase: 'Failed' }), 'failed'],
  ['argocd', argocdBody({ phase: 'Error' }), 'failed'],
  ['deploys', { service: 'a', version: 1, outcome: 'FAILURE' }, 'failed'],
  ['deploys', { service: 'a', version: 1, outcome: 'shipped' }, undefined],
])('%s gives a deploy its outcome (%#)', (sender, body, outcome) => {
  expect(read(sender, body).deploys!.map((deploy) => deploy.outcome)).toEqual([outcome]);
});

test.each<[SenderName, string, unknown]>([
  ['datadog', 'a test', datadogBody('Triggered', 0, { title: '[P2] [Triggered] [TEST] Slow' })],
  ['pagerduty', 'an acknowledgement', pagerdutyBody('acknowledged', 1)],
  ['cloudwatch', 'missing data', alarmBody('OK', 'INSUFFICIENT_DATA', 0)],
  ['cloudwatch', 'prose', { Type: 'Notification', Message: 'Hello {' }],
  ['sentry', 'an assignment', sentryIssueBody('assigned')],
  ['sentry', 'an installation', { action: 'created', data: { installation: {} } }],
  ['github', 'a ping', { zen: 'Keep it simple.', hook_id: 1 }],
  ['github', 'a deploy that waits', githubBody('queued')],
  ['argocd', 'a sync that failed before it had a revision', argocdBody({ phase: 'Failed', revision: null })],
])('%s passes over %s', (sender, _, body) => {
  expect(read(sender, body)).toEqual({ alerts: [], unlisted: 0 });
});
