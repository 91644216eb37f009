import { join } from 'node:path';
import { renderText } from '../../analysis/brief/render.ts';
import type { IncidentDetail } from '../../domain/incident-detail.ts';

export interface Welcome {
  url: string;
  /** Opens the console signed in. */
  link: string;
  token: string;
  databaseUrl: string;
  temporalAddress: string;
  temporalUiUrl: string;
  dataDir: string;
  sample: IncidentDetail | undefined;
  /** The folder given as `--recording`. */
  recording: string | undefined;
}

export function welcome({
  url,
  link,
  token,
  databaseUrl,
  temporalAddress,
  temporalUiUrl,
  dataDir,
  sample,
  recording,
}: Welcome): string {
  const curl = `curl -H "Authorization: Bearer ${token}"`;
  // The sample's telemetry answers only for alerts of its own time.
  const alert = {
    status: 'firing',
    labels: {
      alertname: 'SlowResponses',
      service: 'checkout',
      severity: 'warning',
      environment: sample?.environment ?? undefined,
    },
    startsAt: sample?.startedAt ?? new Date().toISOString(),
  };
  const body =
    recording === undefined ? JSON.stringify({ alerts: [alert] }) : `@${join(recording, 'alert.json')}`;
  const read = `  ${curl} ${url}/api/incidents/${sample?.id ?? '<id>'}/brief.txt`;
  const send = `  ${curl} ${url}/webhooks/alertmanager -d '${body.replaceAll("'", `'\\''`)}'`;
  return [
    ...(sample?.brief ? [renderText(sample.brief, { evidence: true }), ''] : []),
    'Sitrep is running. Ctrl-C stops it. The first link signs you in once; after that, use the token.',
    `  Open         ${link}`,
    `  API          ${url}`,
    `  Temporal UI  ${sample?.workflowUrl ?? temporalUiUrl}`,
    `  Temporal     ${temporalAddress}`,
    `  Postgres     ${new URL(databaseUrl).host}`,
    `  Token        ${token}`,
    `  Data         ${dataDir}`,
    '',
    ...(sample
      ? [
          "Read this brief again, or another incident's by its id:",
          read,
          'Send an alert; the answer is the id of its incident:',
          send,
        ]
      : ['Send an alert, then read the brief of the incident that it opens:', send, read]),
  ].join('\n');
}
