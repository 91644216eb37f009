import { changesKind } from '../../analysis/changes/kind.ts';
import type { EvidenceKind } from '../../analysis/evidence-kind.ts';
import { logsKind } from '../../analysis/logs/kind.ts';
import { metricsKind } from '../../analysis/metrics/kind.ts';
import type { Evidence } from '../../domain/evidence.ts';
import { explainIssues } from '../../domain/validation.ts';
import type { Step } from '../../domain/step.ts';
import type { Origin } from '../../domain/telemetry.ts';
import { stepKey } from '../../domain/step-key.ts';
import type { ReadArguments } from '../../domain/tools.ts';
import {
  deployEvidence,
  extentOf,
  logEvidence,
  metricEvidence,
  patternEvidence,
  resultEvidence,
} from '../../model/evidence.ts';
import { strictSchemaOf } from '../../model/strict-schema.ts';
import { runTool } from '../tools/run-tool.ts';
import { rangeOf, refusalOf } from '../tools/scope.ts';
import { argumentsFor, storedReading } from '../tools/tool.ts';
import type { CaseFile } from './case-file.ts';
import type { FollowUpTool } from './follow-up-tool.ts';

type Reader<Digest> = (
  data: Digest,
  onset: number,
) => { subject: string; origin: Origin | undefined; evidence: Evidence[] };

/** In the order in which a plan runs: what changed, what is being said, what moved. */
export const readTools: FollowUpTool[] = [
  readTool(changesKind, (data, onset) => ({
    subject: 'Deploys',
    origin: data.origin,
    evidence: deployEvidence(data, onset),
  })),
  readTool(logsKind, (data, onset) => ({
    subject: 'Logs',
    origin: data.origin,
    evidence: [...logEvidence(data, onset), ...patternEvidence(data, onset)],
  })),
  readTool(metricsKind, (data) => ({
    subject: 'Metrics',
    origin: [...data.shifts, ...data.steady][0]?.origin,
    evidence: metricEvidence(data),
  })),
];

/** What the first pass found, of which the brief shows only the best. */
export function firstPassEvidence({ task, thread, steps, onset }: CaseFile): Evidence[] {
  const read = <Item, Digest>({ tool: { name }, digest }: EvidenceKind<Item, Digest>): Digest | null => {
    const key = stepKey({ ...task, look: thread }, name);
    return storedReading(
      digest,
      steps.find((step) => step.key === key),
    ).data;
  };
  const [deploys, logs, metrics] = [read(changesKind), read(logsKind), read(metricsKind)];
  const kinds = [
    deploys ? deployEvidence(deploys, onset) : [],
    logs ? logEvidence(logs, onset) : [],
    metrics ? metricEvidence(metrics) : [],
  ];
  // In turns, so that a prompt which is cut short keeps the best of each kind.
  return kinds
    .flatMap((kind) => kind.map((evidence, place) => ({ evidence, place })))
    .sort((a, b) => a.place - b.place)
    .map(({ evidence }) => evidence);
}

function readTool<Item, Digest>(kind: EvidenceKind<Item, Digest>, reader: Reader<Digest>): FollowUpTool {
  const { name } = kind.tool;
  const contract = { ...kind.tool, arguments: argumentsFor(kind) };
  return {
    name,
    description: contract.description,
    parameters: strictSchemaOf(contract.arguments),
    strict: true,
    refusal(args, bounds) {
      const { data, error } = contract.arguments.safeParse(args);
      return error ? explainIssues(error.issues) : refusalOf(data, bounds);
    },
    run: (call, dependencies) => runTool({ ...call, name }, dependencies),
    evidence(step: Step, { bounds, onset }) {
      const { data, gaps } = storedReading(kind.digest, step);
      if (!data) return [];
      const { subject, origin, evidence } = reader(data, onset);
      const read = step.input as ReadArguments;
      const extent = extentOf(read.services, rangeOf(read, bounds.context.range));
      const whole = `${subject} of ${extent}: ${step.summary}${gaps.length > 0 ? ', read only in part' : ''}`;
      return [resultEvidence(whole, origin ?? { source: name, query: extent, link: null }), ...evidence];
    },
  };
}
