import { readdirSync, readFileSync } from 'node:fs';
import { LineGrouper } from '../../../analysis/logs/line-grouper.ts';
import { configFrom } from '../../../config/load.ts';
import { readDelivery } from '../../../connectors/alerts/registry.ts';
import { fileAlerts } from '../../../domain/filing.ts';
import { triageFolder } from '../../support/triage-folder.ts';

// Inputs in shapes that people reported to other tools. The right results are model-labelled.
const CASES = 'test/fixtures/field-cases';
const checks = new Map<string, () => unknown>();
const triaged = (name, check) => checks.set(name, async () => check(await triageFolder(`${CASES}/${name}`)));

function alertsIn(name) {
  const { alerts: rules, redactor } = configFrom({});
  const body = JSON.parse(readFileSync(`${CASES}/${name}/alert.json`, 'utf8'));
  return readDelivery('alertmanager', body, rules, redactor).alerts;
}

for (const [name, level, words] of [
  ['crash--node-in-docker', 'fatal', 'Cannot read properties'],
  ['crash--python-in-cri', 'fatal', 'KeyError'],
  ['crash--rust-panic', 'fatal', 'index out of bounds'],
  ['crash--cri-streams-interleaved', 'error', 'ledger rejected'],
  ['quote--python-traceback', 'error', 'permission denied'],
  ['quote--java-caused-by', 'error', 'UnknownHostException'],
  ['quote--serilog-compact', 'error', 'pool was exhausted'],
  ['quote--rails', 'fatal', 'ConnectionTimeoutError'],
  ['quote--dotnet-console', 'error', 'tax service'],
  ['quote--nginx-status', 'error', 'GET /cart/<*> 502'],
  ['quote--nested-message', 'error', 'upstream reset'],
  ['quote--kubectl-timestamps', 'error', 'redis timed out'],
  ['level--journald', 'error', 'no space left'],
  ['level--otlp-number', 'error', 'rate table'],
  ['level--laravel', 'error', 'gateway declined'],
  ['level--syslog-priority', 'error', 'repository is locked'],
  ['level--mongodb', 'error', 'Error accepting'],
  ['level--pino-http-500', 'error', 'GET /items/<*> 500'],
  ['level--haproxy-503', 'error', 'GET /items/<*> 503'],
  ['level--gin-500', 'error', 'GET /items/<*> 500'],
  ['time--postgres-cet', 'error', 'too many clients'],
  ['time--envoy-json', 'error', 'GET /cart/<*> 503'],
  ['time--nginx-json', 'error', 'GET /cart/<*> 502'],
  ['time--loguru', 'error', 'queue is full'],
  ['time--month-first', 'error', 'connection pool exhausted'],
  ['service--container-named-app', 'error', 'redis timed out'],
  ['secret--cause-masked', 'error', 'token: connection refused'],
  ['fatal--cronjob', 'fatal', 'access denied'],
  ['fatal--crash-loop', 'fatal', 'SMTP_HOST is not set'],
]) {
  triaged(name, ({ brief, text }) => {
    const [{ service }] = alertsIn(name);
    expect(brief.evidence).toContainEqual(
      expect.objectContaining({ kind: 'log', service, level, template: expect.stringContaining(words) }),
    );
    expect(text).toContain(words);
  });
}

for (const name of ['command-flag', 'sql-and-env', 'coloured-field', 'url-encoded']) {
  triaged(`secret--${name}`, ({ text, stored }) => {
    expect(text).toContain('<redacted>');
    expect(text + stored).not.toMatch(/quietbadgerlamp|greenottercoat|jo\.doe/);
  });
}

for (const [name, service, shown = /Likely cause/, absent = /Nothing abnormal/] of [
  ['symptom--earlier-fault', 'billing', /since 09:31/, /Roll \S+ back/],
  ['symptom--database-down', 'mysql', /It is down/],
  ['symptom--unrelated-failure', 'search'],
  ['symptom--small-share', 'reviews'],
  ['symptom--two-names', 'search'],
  ['symptom--one-burst', 'storage', /volume has no target/],
  ['symptom--name-like-an-address', 'orders@db1.example.com'],
  ['advice--already-rolled-back', 'payments', /already rolled back/, /Roll \S+ back/],
  ['all-clear--disk-97-percent', 'postgres', /97/],
  ['all-clear--slow-burn', 'payments'],
  ['all-clear--flapping', 'payments', /on and off/],
  ['deploy--prod-and-production', 'payments', /Roll payments back to v8/, /none reported/],
  ['deploy--cluster-as-environment', 'payments', /payments v9 to production/, /none reported/],
  ['alert--kafka-lag', 'invoicer'],
  ['export--labels-with-a-route', 'payments'],
  ['export--units-in-cells', 'payments', /1\.8 s \(normally 81 ms\)/],
  ['export--series-as-rows', 'payments'],
  ['export--query-range', 'payments'],
]) {
  triaged(name, ({ brief, text }) => {
    expect(brief.suspects[0].service).toBe(service);
    expect(text).toMatch(shown);
    expect(text).not.toMatch(absent);
  });
}

for (const name of ['blame--node-disk', 'blame--certificate'])
  triaged(name, ({ text }) => expect(text).not.toMatch(/high confidence|Roll \S+ back/));

for (const [name, gap] of [
  ['all-clear--node-never-read', /worker-3/],
  ['export--local-time', /does not cover the alert.*--timezone/],
]) {
  triaged(name, ({ brief }) => {
    expect(brief.verdict).not.toBe('nothing_abnormal');
    expect(JSON.stringify(brief.notChecked)).toMatch(gap);
  });
}

checks.set('alert--two-namespaces', () => expect(fileAlerts(alertsIn('alert--two-namespaces')).size).toBe(2));
checks.set('alert--sloth', () =>
  expect(alertsIn('alert--sloth')).toMatchObject([{ service: 'checkout', severity: 'critical' }]),
);

checks.set('patterns--cri-traceback', () => {
  const group = (text) => {
    const [block, grouper] = [Buffer.from(text), new LineGrouper({ assign: true })];
    grouper.add(block, (start, end) => block.toString('utf8', start, end));
    return grouper.finish();
  };
  const wrapped = readFileSync(`${CASES}/patterns--cri-traceback/importer.log`, 'utf8');
  expect(group(wrapped).patterns).toMatchObject([{ count: 3 }]);
  expect(group(wrapped)).toEqual(group(wrapped.replace(/^\S+ stderr F /gm, '')));
});

test.each(readdirSync(CASES))('%s', async (name) => {
  expect([...checks.keys()]).toContain(name);
  await checks.get(name)();
});
