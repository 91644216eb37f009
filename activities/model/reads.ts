import type { EvidenceKind, Observations, Readings } from '../../analysis/evidence-kind.ts';
import { evidenceKinds } from '../../analysis/kinds.ts';
import { logsKind } from '../../analysis/logs/kind.ts';
import type { AlertContext } from '../../domain/context.ts';
import type { Citation } from '../../domain/evidence.ts';
import type { LogsDigest } from '../../domain/logs-digest.ts';
import type { Step } from '../../domain/step.ts';
import { MINUTE, SECOND } from '../../domain/time.ts';
import { ReadArguments } from '../../domain/tools.ts';
import { explainIssues } from '../../domain/validation.ts';
import { toStrictSchema } from '../../model/draft.ts';
import { describeExtent, patternCitations, resultCitation, toSecond } from '../../model/evidence.ts';
import { EVERYTHING } from '../tools/reads.ts';
import { runTool } from '../tools/run-tool.ts';
import { type Bounds, checkScope, requestedRange } from '../tools/scope.ts';
import { argumentsFor, storedReading } from '../tools/tool.ts';
import type { FollowUpTool } from './case-file.ts';

/** With less than this before the onset, a read takes the trouble for normal. */
const LEAST_BASELINE = 5 * MINUTE;

/** One tool for each kind of evidence, in the order in which a plan runs. */
const readTools = new Map(evidenceKinds.map((kind) => [kind, readTool(kind)]));

/** Without bounds, also those for which the incident has no source. */
export function readToolsFor(bounds?: Bounds): FollowUpTool[] {
  return [...readTools]
    .filter(([{ tool, expected }]) => !bounds || (bounds.reads?.includes(tool.name) ?? expected))
    .map(([, tool]) => tool);
}

/** What a follow-up read shows of the incident, and what else it found, which can only be quoted. */
export function observeRead(
  kind: EvidenceKind,
  step: Step,
  { context, readings, onset }: { context: AlertContext; readings: Readings; onset: number },
): { observed: Observations; quotable: Citation[]; reachesFurther: boolean } | undefined {
  const { data } = storedReading(kind.digest, step);
  if (data === null) return undefined;
  const { from, to } = requestedRange(argumentsIn(step), context.range);
  const observed = kind.observe(data, context, onset, readings);
  const reachesFurther = from < context.range.from - SECOND;
  const hasBaseline = from <= Math.max(context.range.from + SECOND, onset - LEAST_BASELINE);
  if (hasBaseline && to + SECOND >= Math.min(context.alertTime, context.range.to)) {
    const quotable = kind === logsKind ? patternCitations(data as LogsDigest, onset) : [];
    return { observed, quotable, reachesFurther };
  }

  // A range that the model chose can make anything look well, or ill. Only a change is the same in any range.
  const changes = observed.observations.filter(({ type }) => type === 'change');
  const others = [
    ...observed.observations.filter(({ type }) => type !== 'change').map(({ citation }) => citation),
    ...(kind === logsKind ? patternCitations(data as LogsDigest, from) : []),
  ];
  const when = `Between ${toSecond(from)} and ${toSecond(to)} only`;
  return {
    observed: { observations: changes, covered: [] },
    quotable: others.map((citation) => ({ ...citation, digest: `${when}: ${citation.digest}` })),
    reachesFurther,
  };
}

function argumentsIn({ input }: Step): ReadArguments {
  return ReadArguments.loose().safeParse(input).data ?? EVERYTHING;
}

function readTool(kind: EvidenceKind): FollowUpTool {
  const { name, description } = kind.tool;
  const schema = argumentsFor(kind);
  return {
    name,
    description,
    parameters: toStrictSchema(schema),
    strict: true,
    refusal(args, bounds) {
      const { data, error } = schema.safeParse(args);
      return error ? explainIssues(error.issues) : checkScope(data, bounds);
    },
    run: (call, dependencies) => runTool({ ...call, name }, dependencies),
    result(step, { context }) {
      const { status, data, gaps } = storedReading(kind.digest, step);
      if (data === null) return undefined;
      const read = argumentsIn(step);
      const extent = describeExtent(read.services, requestedRange(read, context.range));
      const isFiltered = Object.entries(read).some(([key, value]) => !(key in EVERYTHING) && value !== null);
      const isWhole = gaps.length === 0 && !isFiltered;
      const digest = `The ${kind.name} of ${extent}: ${step.summary}${isWhole ? '' : ', read only in part'}`;
      return {
        kind: kind.name,
        citation: resultCitation(digest, { source: name, query: extent, link: null }),
        isEmptyRead: status === 'empty' && isWhole,
      };
    },
  };
}
