import { PrometheusSource } from '../../connectors/prometheus/prometheus-source.ts';
import { openConnector, type SourceSettings } from '../../connectors/registry.ts';
import { isFor, scoped } from '../../connectors/scope.ts';
import type { Read, ReadRequest, Source } from '../../connectors/source.ts';
import { count } from '../../domain/text.ts';
import { listing } from '../init/listing.ts';
import type { Survey } from '../init/servers.ts';
import { findSurvey } from '../init/survey.ts';
import { adviceOn, alike } from './advice.ts';
import { type CheckResult, type Examination, examine, type Verdict } from './check.ts';
import { type Coverage, type Described, measureCoverage } from './coverage.ts';
import { FormatSample } from './log-format.ts';

/** Enough that some have data, and few enough to be quick. */
const SERVICES_TRIED = 10;

interface Seen extends Described {
  name: string;
  environment: string | null;
  services: string[];
}

export async function checkSources(
  examination: Examination,
): Promise<{ findings: CheckResult[]; coverage: Coverage }> {
  const { config } = examination;
  const results = await Promise.all(config.sources.map((settings) => checkSource(settings, examination)));
  const all = results.flatMap(({ seen }) => seen ?? []);
  const { coverage, findings: covered } = await measureCoverage(all, config);
  const findings = [
    ...results.flatMap((result) => result.findings),
    ...all.flatMap((seen, at) => strangers(seen, all.slice(0, at))),
    ...covered,
  ];
  if (results.length === 0)
    findings.push({ subject: 'sources', status: 'warn', detail: 'there are none: run `sitrep init`' });
  return { findings, coverage };
}

async function checkSource(
  settings: SourceSettings,
  examination: Examination,
): Promise<{ findings: CheckResult[]; seen?: Seen }> {
  const { config, service, environment: asked, signal } = examination;
  const name = settings.name ?? settings.type;
  if (asked !== undefined && !isFor(settings, asked)) {
    return { findings: [{ subject: name, status: 'skip', detail: `not for ${asked}` }] };
  }
  const unscoped = openConnector(settings, config.baseDir);
  const source = scoped(unscoped, { serviceNames: settings.serviceNames });
  const prometheus = unscoped instanceof PrometheusSource ? unscoped : undefined;
  const now = Date.now();
  const look = { range: { from: now - config.triage.lookback, to: now }, signal };
  const survey = findSurvey(settings, config.baseDir, look);

  let request: ReadRequest = { ...look, services: [], environment: null };
  let seen: Seen | undefined;
  const described = await examine(name, async () => {
    const environment = asked ?? (await environmentFor(settings, survey));
    if (environment === null && survey?.setting('environment').label) {
      return ['fail', await adviceOn({ things: 'data', service: undefined, environment }, survey)];
    }
    const map = await source.describe?.({ ...look, environment });
    const services = map?.services ?? [];
    const tried = service === undefined ? services.slice(0, SERVICES_TRIED) : [service];
    request = { signal, environment, services: tried, range: map?.span ?? look.range };
    seen = { name, environment, services, type: settings.type, source, prometheus, map, request };
    const where = environment === null ? '' : ` in ${environment}`;
    const calls = map?.edges.length ? `, ${count(map.edges.length, 'call')} between them` : '';
    if (services.length === 0 && !map?.gaps.length) return ['warn', `no services${where}`];
    return judgeRead(map, `${count(services.length, 'service')}${where} (${listing(services)})${calls}`);
  });
  if (!seen) return { findings: [described] };

  const whyNo = (things: string): Promise<string> => {
    const spelling = new Map(Object.entries(settings.serviceNames ?? {})).get(service ?? '') ?? service;
    return adviceOn({ things, service: spelling, environment: request.environment }, survey);
  };
  const sample = new FormatSample();
  const reads = await Promise.all(
    trialReads(source, settings, request, whyNo, sample).map(([what, read]) =>
      examine(`${name} ${what}`, read),
    ),
  );
  return { findings: [described, ...reads, ...sample.findings(`${name} format`, config.redactor)], seen };
}

function trialReads(
  source: Source,
  settings: SourceSettings,
  request: ReadRequest,
  whyNo: (things: string) => Promise<string>,
  sample: FormatSample,
): [what: string, read: () => Promise<Verdict>][] {
  const isCluster = settings.type === 'kubernetes';

  async function metrics(): Promise<Verdict> {
    const read = await source.readMetrics?.(request);
    const series = read?.series ?? [];
    if (series.length === 0) return nothingFound('series', read);
    const names = series.flatMap(({ metric, callee }) => (callee ? [] : metric));
    return judgeRead(read, `${count(series.length, 'series', 'series')} (${listing(names)})`);
  }

  async function logs(): Promise<Verdict> {
    let lines = 0;
    const services = new Set<string>();
    const read = await source.readLogs?.(request, (line) => {
      lines += line.weight ?? 1;
      services.add(line.service);
      sample.add(line);
    });
    // Its lines are warnings, which a healthy cluster does not have, and it says that they are not the logs.
    if (isCluster && !Reflect.get(settings, 'podLogs')) {
      return [
        read?.gaps.length ? 'warn' : 'ok',
        [count(lines, 'warning event'), ...(read?.gaps ?? [])].join('; '),
      ];
    }
    if (lines === 0) return nothingFound('lines', read);
    return judgeRead(read, `${count(Math.round(lines), 'line')} from ${count(services.size, 'service')}`);
  }

  async function traces(): Promise<Verdict> {
    const [ids, services] = [new Set<string>(), new Set<string>()];
    const read = await source.readTraces?.(request, ({ traceId, service }) => {
      ids.add(traceId);
      services.add(service);
    });
    if (ids.size === 0) return nothingFound('traces', read);
    return judgeRead(read, `${count(ids.size, 'trace')} through ${count(services.size, 'service')}`);
  }

  /** Lists every kind, and so tries every rule of the role. */
  async function objects(): Promise<Verdict> {
    let seen = 0;
    const { gaps = [] } = (await source.readClusterState?.(request, () => seen++)) ?? {};
    if (gaps.length === 0) return ['ok', count(seen, 'object')];
    const mend = gaps.some((gap) => gap.endsWith('forbidden'))
      ? '; grant `list` on them, as docs/connectors/kubernetes.md shows'
      : '';
    return ['warn', `${count(seen, 'object')}; not checked: ${gaps.join('; ')}${mend}`];
  }

  async function deploys(): Promise<Verdict> {
    const read = await source.readDeploys?.(request);
    return judgeRead(read, count(read?.deploys.length ?? 0, 'recent deploy'));
  }

  async function nothingFound(things: string, read: Read | undefined): Promise<Verdict> {
    const gaps = request.services.length > 0 ? (read?.gaps ?? []) : [];
    return ['fail', [await whyNo(things), ...gaps].join('; ')];
  }

  const all = {
    metrics: source.readMetrics && metrics,
    logs: source.readLogs && logs,
    traces: source.readTraces && traces,
    deploys: source.readDeploys && deploys,
    objects: isCluster && source.readClusterState && objects,
  };
  return Object.entries(all).flatMap(([what, read]) => (read ? [[what, read]] : []));
}

/** A gap now would be a gap in every brief. */
function judgeRead(read: Read | undefined, found: string): Verdict {
  return read?.gaps.length ? ['fail', `${found}, but ${read.gaps.join('; ')}`] : ['ok', found];
}

/** One that the source is meant for and, where it can say, has data from. */
async function environmentFor(settings: SourceSettings, survey: Survey | undefined): Promise<string | null> {
  const label = survey?.setting('environment').label;
  const held = label ? ((await survey.labels('environment')).get(label) ?? []) : [];
  const fitting = held.filter((value) => isFor(settings, value));
  const named = settings.environments?.find((pattern) => !pattern.includes('*'));
  return fitting.find((value) => /^prod/i.test(value)) ?? fitting[0] ?? named ?? null;
}

/** Evidence is joined by the service's name, so a source with names of its own supports no suspect. */
function strangers({ name, environment, services }: Seen, earlier: Seen[]): CheckResult[] {
  const others = earlier
    .filter(
      (other) => other.environment === environment || other.environment === null || environment === null,
    )
    .flatMap((other) => other.services);
  if (services.length === 0 || others.length === 0 || services.some((service) => others.includes(service)))
    return [];
  const pairs = [...new Set(others)].flatMap((other) => {
    const own = alike(other, services);
    return own ? `${other}: ${own}` : [];
  });
  const mend = pairs.length > 0 ? `did you mean serviceNames: { ${listing(pairs)} }?` : 'see serviceNames';
  return [
    { subject: name, status: 'warn', detail: `shares no service's name with the sources before it; ${mend}` },
  ];
}
