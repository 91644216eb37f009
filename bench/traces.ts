import { spawnSync } from 'node:child_process';
import { appendFileSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { triageRecording } from '../cli/triage-recording.ts';
import { readRecording } from '../connectors/recording/index.ts';
import { toOtlp } from '../connectors/traces/otlp.ts';
import { Random } from '../domain/random.ts';
import type { Span } from '../domain/span.ts';
import { MINUTE, toIso } from '../domain/time.ts';
import type { Figure } from './figure.ts';
import { REPORT_USAGE, usageIn } from './usage.ts';

const SPANS = 100_000;
const SERVICES = 13;
const START = Date.parse('2026-03-02T10:00:00Z');
const [FAULT, ALERT, END] = [START + 20 * MINUTE, START + 25 * MINUTE, START + 28 * MINUTE];
const CULPRIT = 's7';
const ROUNDS = 3;

export function run(): Promise<Figure[]> {
  const [small, large, bare] = [measure(SPANS, true), measure(10 * SPANS, true), measure(SPANS, false)];
  const speed = (name: string, { triage, parse }: Measured): Figure => ({
    ...{ name, unit: 'ms', value: triage },
    baseline: { name: 'JSON.parse', value: parse },
    target: { atMost: 3 },
  });
  const memory = (name: string, { megabytes }: Measured): Figure => ({
    ...{ name, unit: 'MB', value: megabytes },
    baseline: { name: 'allowed', value: 300 },
    target: { atMost: 1 },
  });
  return Promise.resolve([
    speed('100,000 spans, to the brief', small),
    speed('the same without kinds or attributes', bare),
    memory('peak memory', small),
    {
      ...{ name: '1,000,000 spans', unit: 'ms', value: large.triage },
      baseline: { name: '100,000', value: small.triage },
      target: { atMost: 10 },
    },
    { ...memory('its peak memory', large), target: undefined },
  ]);
}

interface Measured {
  triage: number;
  parse: number;
  megabytes: number;
}

/** Each run is a new process, as `sitrep triage` is. The best of a few counts. */
function measure(spans: number, detailed: boolean): Measured {
  const dir = mkdtempSync(join(tmpdir(), 'sitrep-bench-'));
  const inProcess = (task: keyof typeof TASKS): { ms: number; megabytes: number } => {
    const args = [...REPORT_USAGE, fileURLToPath(import.meta.url), task, dir];
    const { stdout, stderr, status } = spawnSync(process.execPath, args, { encoding: 'utf8' });
    if (status !== 0) throw new Error(stderr);
    return { ms: Number(stdout), megabytes: usageIn(stderr).megabytes };
  };
  try {
    writeIncident(dir, spans, detailed);
    const rounds = Array.from({ length: spans > SPANS ? 1 : ROUNDS }, () => ({
      triage: inProcess('triage'),
      parse: inProcess('parse'),
    }));
    return {
      triage: Math.min(...rounds.map(({ triage }) => triage.ms)),
      parse: Math.min(...rounds.map(({ parse }) => parse.ms)),
      megabytes: Math.max(...rounds.map(({ triage }) => triage.megabytes)),
    };
  } finally {
    rmSync(dir, { recursive: true });
  }
}

/** Services in a tree, each calling three, with a delay on the way to one of them. */
function writeIncident(dir: string, count: number, detailed: boolean): void {
  const random = new Random(16);
  const hex = (length: number): string =>
    Array.from({ length: length / 8 }, () =>
      random
        .below(2 ** 32)
        .toString(16)
        .padStart(8, '0'),
    ).join('');

  function serve(spans: Span[], traceId: string, at: number, start: number, parentId?: string): number {
    const open = (kind: 'server' | 'client', to: number, from: number, parent?: string): Span => {
      const attributes = {
        ...{ 'http.request.method': 'GET', 'http.response.status_code': '200', 'server.address': `s${to}` },
        ...{ 'url.path': `/items/${to}`, 'network.protocol.version': '1.1' },
      };
      const span = {
        traceId,
        id: hex(16),
        parentId: parent,
        service: `s${at}`,
        name: `GET /items/${to}`,
        start: from,
        duration: 0,
      };
      return spans[spans.push(detailed ? { ...span, kind, attributes } : span) - 1] as Span;
    };
    const server = open('server', at, start, parentId);
    server.duration = 5 * Math.exp(random.normal() / 3);
    for (let callee = 3 * at + 1; callee <= 3 * at + 3 && callee < SERVICES; callee++) {
      const client = open('client', callee, start + server.duration, server.id);
      const way = random.between(1, 2) + (`s${callee}` === CULPRIT && start > FAULT ? 200 : 0);
      client.duration = way + serve(spans, traceId, callee, client.start + way / 2, client.id);
      server.duration += client.duration;
    }
    return server.duration;
  }

  const alert = {
    status: 'firing',
    labels: { alertname: 'HighLatency', service: 's0' },
    startsAt: toIso(ALERT),
  };
  writeFileSync(join(dir, 'alert.json'), JSON.stringify({ alerts: [alert] }));
  for (let written = 0; written < count;) {
    const spans: Span[] = [];
    serve(spans, hex(32), 0, START + ((END - START) * written) / count);
    appendFileSync(join(dir, 'traces.jsonl'), `${JSON.stringify(toOtlp(spans))}\n`);
    written += spans.length;
  }
}

/** Each gets ready, and gives the work that is timed. */
const TASKS = {
  parse(dir: string) {
    const file = readFileSync(join(dir, 'traces.jsonl'));
    const lines: string[] = [];
    for (let from = 0, to; (to = file.indexOf('\n', from)) > 0; from = to + 1)
      lines.push(file.toString('utf8', from, to));
    return () => Promise.resolve(lines.forEach((line) => void JSON.parse(line)));
  },
  triage: (dir: string) => async () => {
    const { brief } = await triageRecording(await readRecording(dir));
    if (brief.suspects[0]?.service !== CULPRIT) throw new Error('The brief names the wrong service');
  },
};

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const work = TASKS[process.argv[2] as keyof typeof TASKS](process.argv[3] ?? '');
  const before = performance.now();
  await work();
  console.log(performance.now() - before);
}
