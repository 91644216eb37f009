import type { Evidence } from '../../domain/evidence.ts';
import { explainIssues } from '../../domain/validation.ts';
import type { Step } from '../../domain/step.ts';
import type { Origin } from '../../domain/telemetry.ts';
import { stepKey } from '../../domain/step-key.ts';
import { type ReadArguments, type ToolData, tools } from '../../domain/tools.ts';
import {
  deployEvidence,
  extentOf,
  logEvidence,
  metricEvidence,
  patternEvidence,
  resultEvidence,
} from '../../model/evidence.ts';
import { strictSchemaOf } from '../../model/strict-schema.ts';
import type { ReadName } from '../tools/reads.ts';
import { runTool } from '../tools/run-tool.ts';
import { rangeOf, refusalOf } from '../tools/scope.ts';
import { readingOf } from '../tools/tool.ts';
import type { CaseFile } from './case-file.ts';
import type { FollowUpTool } from './follow-up-tool.ts';

type Reader<Name extends ReadName> = (
  data: ToolData<Name>,
  onset: number,
) => { subject: string; origin: Origin | undefined; evidence: Evidence[] };

/** In the order in which a plan runs: what changed, what is being said, what moved. */
export const readTools: FollowUpTool[] = [
  readTool('fetch_recent_deploys', (data, onset) => ({
    subject: 'Deploys',
    origin: data.origin,
    evidence: deployEvidence(data, onset),
  })),
  readTool('query_logs', (data, onset) => ({
    subject: 'Logs',
    origin: data.origin,
    evidence: [...logEvidence(data, onset), ...patternEvidence(data, onset)],
  })),
  readTool('query_metrics', (data) => ({
    subject: 'Metrics',
    origin: [...data.shifts, ...data.steady][0]?.origin,
    evidence: metricEvidence(data),
  })),
];

/** What the first pass found, of which the brief shows only the best. */
export function firstPassEvidence({ task, thread, steps, onset }: CaseFile): Evidence[] {
  const read = <Name extends ReadName>(name: Name): ToolData<Name> | null => {
    const key = stepKey({ ...task, look: thread }, name);
    return readingOf(
      name,
      steps.find((step) => step.key === key),
    ).data;
  };
  const [deploys, logs, metrics] = [read('fetch_recent_deploys'), read('query_logs'), read('query_metrics')];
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

function readTool<Name extends ReadName>(name: Name, reader: Reader<Name>): FollowUpTool {
  const contract = tools[name];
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
      const { data, gaps } = readingOf(name, step);
      if (!data) return [];
      const { subject, origin, evidence } = reader(data, onset);
      const read = step.input as ReadArguments;
      const extent = extentOf(read.services, rangeOf(read, bounds.context.range));
      const whole = `${subject} of ${extent}: ${step.summary}${gaps.length > 0 ? ', read only in part' : ''}`;
      return [resultEvidence(whole, origin ?? { source: name, query: extent, link: null }), ...evidence];
    },
  };
}
