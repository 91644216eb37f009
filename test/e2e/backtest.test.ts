import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { folderWith } from '../support/folder-with.ts';
import { type Backfill, startPrometheusWith } from '../support/prometheus.ts';
import { runSitrep, writeConfig } from '../support/sitrep.ts';

// Two days ago, web failed because payments did. An hour later, mailer's own alert began to flap.

const START = Math.floor(Date.now() / 60_000) * 60 - 2 * 86_400;
const FAULT = START + 3600;
const TIMES = Array.from({ length: 540 }, (_, index) => START + index * 15);
const FLAPS = [0, 1, 2].map((index) => FAULT + 3600 + index * 390);

/** Ten requests a second. For ten minutes from `FAULT`, `failing` of them fail. */
function requests(name: string, labels: Record<string, string>, failing: number): Backfill[] {
  const failed = (time: number) => failing * Math.min(600, Math.max(0, time - FAULT));
  return [
    { name, labels: { ...labels, http_response_status_code: '500' }, valueAt: failed },
    {
      name,
      labels: { ...labels, http_response_status_code: '200' },
      valueAt: (time) => 10 * (time - START) - failed(time),
    },
  ];
}
const firing = (alertname: string, job: string, starts: number[], seconds: number): Backfill => ({
  name: 'ALERTS',
  labels: { alertname, alertstate: 'firing', job },
  valueAt: (time) => (starts.some((start) => time >= start && time < start + seconds) ? 1 : undefined),
});
const SERVED = 'http_server_request_duration_seconds_count';
const SERIES = [
  ...requests(SERVED, { job: 'web' }, 4),
  ...requests('http_client_request_duration_seconds_count', { job: 'web', server_address: 'payments' }, 4),
  ...requests(SERVED, { job: 'payments' }, 4),
  ...requests(SERVED, { job: 'mailer' }, 0),
  firing('HighErrorRate', 'web', [FAULT + 120], 480),
  firing('CertificateExpired', 'payments', [FAULT + 60], 540),
  firing('MailStuck', 'mailer', FLAPS, 15),
  firing('Watchdog', 'web', [FAULT], 600),
];
const RULES = [
  {
    alert: 'HighErrorRate',
    expr: `sum by (job) (rate(${SERVED}{http_response_status_code="500"}[1m])) / sum by (job) (rate(${SERVED}[1m])) > 0.05`,
    annotations: { summary: '{{ $labels.job }} fails {{ $value }}' },
  },
];

let prometheus: Awaited<ReturnType<typeof startPrometheusWith>>;
let config: string;
beforeAll(async () => {
  prometheus = await startPrometheusWith(folderWith(), SERIES, TIMES, RULES);
  config = writeConfig(folderWith(), { sources: [{ type: 'prometheus', url: prometheus.url }] });
});
afterAll(() => prometheus?.stop());

const backtest = (...flags: string[]) => runSitrep(['backtest', '--config', config, ...flags]);

it('says what it would have said at the start, and saves a recording that says the same', async () => {
  const saved = folderWith();
  const { code, stdout, stderr } = await backtest('--alert', 'HighErrorRate', '--save', saved, '--json');
  expect({ code, stderr }).toEqual({
    code: 0,
    stderr: expect.stringMatching(/\[1\/1\] .* HighErrorRate on web/),
  });
  const [{ alert, brief, recording }] = JSON.parse(stdout).cases;
  expect(alert.startsAt).toBe(new Date((FAULT + 120) * 1000).toISOString());
  expect(brief).toMatchObject({
    verdict: 'likely_cause',
    recovered: false,
    suspects: { 0: { service: 'payments' } },
  });
  expect(brief.evidence).toEqual(
    expect.arrayContaining([
      expect.objectContaining({ service: 'web', metric: 'alerting_errors' }),
      expect.objectContaining({ category: 'alert', digest: expect.stringContaining('CertificateExpired') }),
    ]),
  );

  expect(readdirSync(saved).map((name) => join(saved, name))).toEqual([recording]);
  const replayed = JSON.parse((await runSitrep(['triage', recording, '--json'])).stdout);
  expect(replayed.suspects[0]).toMatchObject({
    service: 'payments',
    confidence: brief.suspects[0].confidence,
  });
});

it('gives each rule a turn before one that flaps gets another', async () => {
  const { stdout, stderr } = await backtest('--limit', '3');
  expect(stderr).toContain('Taking 3 of 5 alerts');
  expect([...stdout.matchAll(/^== .* UTC {2}(\w+)/gm)].map(([, name]) => name)).toEqual([
    'CertificateExpired',
    'HighErrorRate',
    'MailStuck',
  ]);
  expect(stdout).toMatch(/^3 alerts: a likely cause for \d/m);
});

it('says so when there is no alert, no Prometheus, or no answer', async () => {
  expect(await backtest('--days', '1')).toEqual({
    code: 0,
    stdout: '',
    stderr: expect.stringContaining('No alert began'),
  });
  expect(await runSitrep(['backtest'])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('sitrep init'),
  });
  const wrong = writeConfig(folderWith(), {
    sources: [{ type: 'prometheus', url: `${prometheus.url}/nothing` }],
  });
  expect(await runSitrep(['backtest', '--config', wrong])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('404'),
  });
});
