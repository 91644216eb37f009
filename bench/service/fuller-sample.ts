import { cpSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { readRecording } from '../../connectors/recording/index.ts';
import { groupBy } from '../../domain/group-by.ts';
import type { LogLine } from '../../domain/telemetry.ts';
import { SAMPLE } from './rig.ts';

/** Copies the sample, and adds a healthy cluster and a trace for each request in its logs. */
export async function writeFullerSample(folder: string): Promise<string> {
  cpSync(SAMPLE, folder, { recursive: true });
  const { source } = await readRecording(SAMPLE);
  const everything = {
    environment: null,
    range: { from: 0, to: Date.now() },
    signal: new AbortController().signal,
  };
  const { services = [], edges = [] } = (await source.describe?.(everything)) ?? {};
  const lines: LogLine[] = [];
  await source.readLogs?.({ ...everything, services }, (line) => lines.push(line));

  const spanId = (service: string): string => String(services.indexOf(service) + 1).padStart(16, '0');
  const traces = [...groupBy(lines, ({ traceId }) => traceId ?? '')].flatMap(([traceId, logged]) => {
    const resourceSpans = [...groupBy(logged, ({ service }) => service)].map(([service, own]) => {
      const caller = edges.find(([, callee]) => callee === service)?.[0];
      const span = {
        ...{ traceId, spanId: spanId(service), parentSpanId: caller && spanId(caller), name: 'POST /orders' },
        startTimeUnixNano: `${Math.min(...logged.map(({ time }) => time)) - 1}000000`,
        endTimeUnixNano: `${Math.max(...own.map(({ time }) => time))}000000`,
        status: { code: own.some(({ level }) => level === 'error') ? 2 : 0 },
      };
      const attributes = [{ key: 'service.name', value: { stringValue: service } }];
      return { resource: { attributes }, scopeSpans: [{ spans: [span] }] };
    });
    return traceId ? JSON.stringify({ resourceSpans }) : [];
  });
  writeFileSync(join(folder, 'traces.jsonl'), traces.join('\n'));
  writeFileSync(
    join(folder, 'cluster.json'),
    JSON.stringify({ kind: 'List', items: services.flatMap(workload) }),
  );
  return folder;
}

function workload(name: string): object[] {
  const labels = { app: name };
  const metadata = { name, namespace: 'shop', labels };
  const spec = { containers: [{ name, image: `${name}:1` }] };
  return [
    {
      ...{ apiVersion: 'apps/v1', kind: 'Deployment', metadata },
      spec: { replicas: 3, selector: { matchLabels: labels }, template: { metadata: { labels }, spec } },
      status: { replicas: 3, readyReplicas: 3, availableReplicas: 3, updatedReplicas: 3 },
    },
    ...[1, 2, 3].map((replica) => ({
      ...{ apiVersion: 'v1', kind: 'Pod', metadata: { ...metadata, name: `${name}-${replica}` }, spec },
      status: { phase: 'Running', conditions: [{ type: 'Ready', status: 'True' }] },
    })),
  ];
}
