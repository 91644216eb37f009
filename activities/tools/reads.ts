import type { EvidenceKind } from '../../analysis/evidence-kind.ts';
import { type Answer, readItems } from '../../connectors/readers.ts';
import type { MetricsRequest } from '../../connectors/source.ts';
import type { AlertContext } from '../../domain/context.ts';
import type { Origin } from '../../domain/telemetry.ts';
import type { ReadArguments } from '../../domain/tools.ts';
import type { Dependencies } from '../dependencies.ts';
import { type Answers, askSources, statusOf, unanswered } from './ask-sources.ts';
import { requestOf } from './scope.ts';
import type { ToolResult } from './tool.ts';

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
  const data = digester.finish(mergedOrigin(kind, replies.answers));
  const { found, summary } = kind.summarise(data);
  return { status: statusOf(replies, found), data, gaps: replies.gaps, summary };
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
  return askSources(dependencies, (source, signal) =>
    readItems(source, kind, { ...request, signal }, prepared),
  );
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
  return { ...Object.fromEntries(own), ...requestOf(read, { ...context, range }) };
}

function mergedOrigin(kind: EvidenceKind, answers: Answer[]): Origin {
  const origins = answers.flatMap(({ origin }) => origin ?? []);
  return {
    source: origins.map(({ source }) => source).join(', ') || kind.name,
    query: origins.map(({ query }) => query).join('; '),
    link: origins.find(({ link }) => link)?.link ?? null,
  };
}
