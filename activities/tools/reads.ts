import type { EvidenceKind } from '../../analysis/evidence-kind.ts';
import { type Answer, readItems } from '../../connectors/readers.ts';
import type { MetricsRequest } from '../../connectors/source.ts';
import type { AlertContext } from '../../domain/context.ts';
import type { Origin } from '../../domain/telemetry.ts';
import { SECOND } from '../../domain/time.ts';
import type { ReadArguments } from '../../domain/tools.ts';
import type { Dependencies } from '../dependencies.ts';
import { type Answers, askSources, readStatus, unanswered } from './ask-sources.ts';
import { alertIn } from './own-rule.ts';
import { toReadRequest } from './scope.ts';
import type { ToolResult } from './tool.ts';

/** The brief does not wait longer than this for lines that only illustrate it. */
const JOIN_DEADLINE_MS = 5 * SECOND;

/** What the plan asks for: all that its first stage put in scope. */
export const EVERYTHING: ReadArguments = { services: null, from: null, to: null };

/** The tool that reads any kind of evidence. It turns raw data into a digest at once, and only the digest is kept. */
export async function readEvidence(
  kind: EvidenceKind,
  read: ReadArguments,
  context: AlertContext,
  dependencies: Dependencies,
): Promise<ToolResult<unknown>> {
  const { services, range } = requestFor(kind, read, context, dependencies);
  const digester = kind.digester({ ...context, services, range }, dependencies.config.redactor);
  const replies = await readSources(kind, read, context, dependencies, (item) => digester.add(item));
  if (replies.answers.length === 0) return unanswered(replies);
  const digest = digester.finish(mergedOrigin(kind, replies.answers));
  const data = await withLogs(kind, digest, context, dependencies);
  const { found, summary } = kind.summarise(data);
  return { status: readStatus(replies, found), data, gaps: replies.gaps, summary };
}

/** The digest with the log lines that belong to it. Logs that cannot be read are for their own tool to report. */
async function withLogs(
  kind: EvidenceKind,
  digest: unknown,
  context: AlertContext,
  dependencies: Dependencies,
): Promise<unknown> {
  const join = kind.joinLogs?.(digest, dependencies.config.redactor);
  if (!join) return digest;
  const services = join.services.filter((service) => context.services.includes(service));
  const request = toReadRequest(EVERYTHING, { ...context, services, range: join.range });
  const once = { ...dependencies, attempt: () => ({ ...dependencies.attempt(), isLast: true }) };
  await askSources(once, (source, signal) =>
    source.readLogs?.(
      { ...request, signal: AbortSignal.any([signal, AbortSignal.timeout(JOIN_DEADLINE_MS)]) },
      (line) => join.add(line),
    ),
  );
  return join.finish();
}

/** Asks every source that has this kind, and hands their items to `take`. */
export function readSources(
  kind: EvidenceKind,
  read: ReadArguments,
  context: AlertContext,
  dependencies: Dependencies,
  take: (item: unknown) => void,
): Promise<Answers<Answer>> {
  const request = requestFor(kind, read, context, dependencies);
  const prepared = (item: unknown): void => take(kind.prepare?.(item, dependencies.config.triage) ?? item);
  const { services, metrics, ...place } = request;
  const withRule = kind.method === 'readMetrics' && !metrics && services.includes(context.service ?? '');
  return askSources(dependencies, async (source, signal) => {
    // Asked apart, since the incidents of a storm share their metrics but each has its own rule.
    const [answer, rule] = await Promise.all([
      readItems(source, kind, { ...request, signal }, prepared),
      withRule ? source.readRule?.({ ...place, alert: alertIn(context), signal }) : undefined,
    ]);
    rule?.series.forEach(prepared);
    return answer && { ...answer, gaps: [...answer.gaps, ...(rule?.gaps ?? [])] };
  });
}

/** Arguments that only this kind's tool has go to its sources as they are. */
function requestFor(
  kind: EvidenceKind,
  read: ReadArguments,
  context: AlertContext,
  { config }: Dependencies,
): Omit<MetricsRequest, 'signal'> {
  const own = Object.entries(read).filter(([name, value]) => !(name in EVERYTHING) && value !== null);
  const range = kind.range?.(context, config.triage) ?? context.range;
  const focus = kind.focused && { focus: { service: context.service, time: context.alertTime } };
  return { ...Object.fromEntries(own), ...toReadRequest(read, { ...context, range }), ...focus };
}

function mergedOrigin(kind: EvidenceKind, answers: Answer[]): Origin {
  const origins = answers.flatMap(({ origin }) => origin ?? []);
  return {
    source: origins.map(({ source }) => source).join(', ') || kind.name,
    query: origins.map(({ query }) => query).join('; '),
    link: origins.find(({ link }) => link)?.link ?? null,
  };
}
