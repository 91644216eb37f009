import { writeRecording } from '../../connectors/recording/index.ts';
import type { Deploy, Edge, LogLine } from '../../domain/telemetry.ts';
import { HOUR, MINUTE, SECOND, toIso } from '../../domain/time.ts';
import { bodyOf, firing } from './alerts.ts';
import { folderWith } from './folder-with.ts';
import type { Act, Seen } from './scripted-model.ts';

// web calls checkout, which calls payments. Payments slows down, five hours after a deploy that the first pass
// does not reach back to. Ads, which web calls too, slows by less, so payments does not account for all and a model may
// read on.

export const ONSET = Date.UTC(2026, 2, 3, 14, 32);
export const SECRET = 'hunter2-9f8e7d6c5b4a';
export const alertBody = bodyOf(
  firing('web', {
    startsAt: toIso(ONSET + 3 * MINUTE),
    annotations: { summary: `slow; password=${SECRET}` },
  }),
);

export async function recordIncident({
  logged = `pool exhausted, password=${SECRET}`,
  deploys = [] as Deploy[],
  withAds = true,
} = {}) {
  const times = Array.from({ length: 61 }, (_, n) => ONSET + (n - 50) * 30 * SECOND);
  const added = { payments: 2, checkout: 2, ads: 1.2, web: withAds ? 3.2 : 2, search: 0 };
  const latency = (service: string, normal: number) => ({
    ...{ service, metric: 'latency_p90_seconds', times },
    values: times.map((time, n) => (normal + (time >= ONSET ? added[service] : 0)) * (0.99 + (n % 3) / 100)),
  });
  const logs = times.flatMap((time): LogLine[] => [
    { time, service: 'payments', level: 'info', message: 'charged a card' },
    { time, service: 'search', level: 'info', message: 'index refreshed' },
    ...Array.from({ length: time >= ONSET ? 10 : 0 }, () => ({
      time,
      service: 'payments',
      level: 'warn',
      message: logged,
    })),
  ]);
  const dir = folderWith();
  await writeRecording(dir, {
    alertBody,
    series: [
      latency('web', 0.2),
      latency('checkout', 0.12),
      latency('payments', 0.08),
      latency('search', 0.05),
      ...(withAds ? [latency('ads', 0.05)] : []),
    ],
    logs,
    deploys: [
      { service: 'payments', version: 'v2.14.0', previousVersion: 'v2.13.2', time: toIso(ONSET - 5 * HOUR) },
      ...deploys,
    ],
    edges: [
      ['web', 'checkout'],
      ['web', 'search'],
      ['checkout', 'payments'],
      ...(withAds ? [['web', 'ads'] satisfies Edge] : []),
    ],
    truth: { service: 'payments', fault: 'latency' },
  });
  return dir;
}

export const EVERYTHING = { services: null, from: null, to: null };

export const askForOlderDeploys: Act = {
  calls: [['fetch_recent_deploys', { services: ['payments'], from: '2026-03-03T02:00:00Z', to: null }]],
};

export const DEPLOY_CLAIM =
  'payments deployed as v2.14.0 at 09:32 UTC, replacing v2.13.2, 5 hours before the incident began.';
export const citeTheDeploy = ({ cite }: Seen): Act => ({
  answer: { claims: [['changed', cite(/v2\.14\.0/)]] },
});

export const LATENCY_CLAIM = 'payments p90 latency at 2.1 s (normally 80 ms), since 14:32.';
export const citeTheLatency = ({ cite }: Seen): Act => ({
  answer: { claims: [['changed', cite(/payments p90/)]] },
});

export const askForAnalysis: Act = {
  calls: [['analyse_series', { ...EVERYTHING, metrics: null, question: 'Which service moved first?' }]],
};
export const analysis: Act = {
  output: [
    {
      type: 'code_interpreter_call',
      code: 'print(…)',
      outputs: [{ type: 'logs', logs: 'web follows payments with a correlation of 0.98' }],
    },
    {
      type: 'message',
      content: [
        {
          type: 'output_text',
          text: 'It is 0.5.',
          annotations: [{ type: 'container_file_citation', file_id: 'cfile_9' }],
        },
      ],
    },
  ],
};
export const citeTheAnalysis = ({ cite }: Seen): Act => ({
  answer: {
    hypothesis: {
      service: 'payments',
      mechanism: 'leak',
      evidence: [cite(/payments p90/), cite(/correlation/)],
    },
  },
});

/** It cites evidence that does not exist. */
export const MADE_UP: [string, string] = ['changed', '99731'];

/** Without ads and with these settings, the first pass stops short of payments, and so blames checkout. */
export const SHORT_SIGHTED = { triage: { maxServices: 3 } };

export const askAboutPayments: Act = {
  calls: [
    ['fetch_recent_deploys', { ...EVERYTHING, services: ['payments'] }],
    ['query_logs', { ...EVERYTHING, services: ['payments'] }],
    ['query_metrics', { ...EVERYTHING, services: ['payments'], metrics: null }],
  ],
};
export const blamePayments = ({ cite }: Seen): Act => ({
  answer: { claims: [['victim_of', cite(/checkout p90/), cite(/payments p90/)]], lead: 'payments' },
});
