import { renderMarkdown } from '../analysis/brief/render.ts';
import type { EvidenceKind } from '../analysis/evidence-kind.ts';
import { evidenceKinds } from '../analysis/kinds.ts';
import type { IncidentState } from '../domain/incident.ts';
import type { Step } from '../domain/step.ts';
import { stepKey } from '../domain/step-key.ts';
import { toIso } from '../domain/time.ts';
import { Outcome, type TriagePass } from '../domain/tools.ts';
import type { Dependencies } from './dependencies.ts';
import { loadBounds, MAX_EXTENSIONS, plannedKinds, readKey } from './tools/pass.ts';
import { runTool } from './tools/run-tool.ts';
import type { Bounds } from './tools/scope.ts';
import { argumentsFor, parseReading, storedReading } from './tools/tool.ts';
import { decideWants, type Wants } from './wants.ts';

/** Each step back makes the range this many times as long. */
const EXTENSION_FACTOR = 5;

export interface PlannedRead {
  tool: string;
  label: string;
}

export interface Planned extends Outcome {
  /** The reads for which there is a source. Histories from 0.1.0 lack it. */
  reads?: PlannedRead[];
}

/** `extension` counts the steps back beyond the usual range. */
export type ReadTask = TriagePass & { extension?: number };

export interface ReadOutcome extends Outcome {
  /** The trouble fills the whole range, and there may be data before it. */
  beganEarlier?: true;
}

export interface Summary extends Outcome {
  /** Whether this look changed the brief. */
  revised: boolean;
  /** The current brief as Markdown. */
  details: string;
  wants: Wants;
  /** How the incident stands now. A run may have been started by a stale signal, after the one that outdated it. */
  state: IncidentState | undefined;
  /** How many looks it has had. A run that was reset knows of fewer. */
  looks?: number;
}

/** The tools as the plan calls them. */
export interface PlanActivities {
  get_alert_context(pass: TriagePass): Promise<Planned>;
  read: (read: PlannedRead, task: ReadTask) => Promise<ReadOutcome>;
  create_incident_summary(pass: TriagePass): Promise<Summary>;
}

export type ReadActivities = Record<string, (task: ReadTask) => Promise<ReadOutcome>>;

export function createPlanActivities(dependencies: Dependencies): PlanActivities {
  const reads = createReadActivities(dependencies);
  const run = (name: string, pass: TriagePass): Promise<Step> =>
    runTool({ ...pass, name, key: stepKey(pass, name), actor: 'sitrep', arguments: {} }, dependencies);

  return {
    async get_alert_context(look) {
      const step = await run('get_alert_context', look);
      const kinds = plannedKinds(parseReading('get_alert_context', step).data);
      return {
        ...Outcome.parse(step),
        reads: kinds.map(({ tool }) => ({ tool: tool.name, label: tool.label })),
      };
    },
    read: ({ tool }, task) => reads[tool]?.(task) ?? Promise.reject(new Error(`There is no tool ${tool}`)),
    async create_incident_summary(look) {
      const step = await run('create_incident_summary', look);
      const { data } = parseReading('create_incident_summary', step);
      if (!data) throw new Error(step.summary);
      return {
        ...Outcome.parse(step),
        revised: data.revised,
        details: renderMarkdown(data.brief),
        wants: decideWants(dependencies.config, data.brief),
        state: await dependencies.store.stateOf(look.incidentId),
        looks: await dependencies.store.countSteps(look.incidentId, ['create_incident_summary']),
      };
    },
  };
}

/** One activity for each kind of evidence. It bears the tool's name, which is what Temporal UI shows. */
export function createReadActivities(dependencies: Dependencies): ReadActivities {
  return Object.fromEntries(
    evidenceKinds.map((kind) => [kind.tool.name, (task: ReadTask) => planRead(kind, task, dependencies)]),
  );
}

async function planRead(
  kind: EvidenceKind,
  task: ReadTask,
  dependencies: Dependencies,
): Promise<ReadOutcome> {
  const { extension = 0, ...look } = task;
  const { name } = kind.tool;
  const bounds = (): Promise<Bounds> => loadBounds(dependencies.store, look);
  const args = {
    ...Object.fromEntries(Object.keys(argumentsFor(kind).shape).map((argument) => [argument, null])),
    ...(extension > 0 && { from: toIso(extendedStart(await bounds(), extension)) }),
  };
  const key = readKey(look, name, extension);
  const step = await runTool({ ...look, name, key, actor: 'sitrep', arguments: args }, dependencies);
  const outcome = Outcome.parse(step);

  const digest = kind.beganEarlier && extension < MAX_EXTENSIONS && storedReading(kind.digest, step).data;
  if (!digest || !kind.beganEarlier?.(digest)) return outcome;
  const limits = await bounds();
  const hasMore = extendedStart(limits, extension + 1) < extendedStart(limits, extension);
  return hasMore ? { ...outcome, beganEarlier: true } : outcome;
}

function extendedStart(
  { context: { alertTime, range }, scope, dataFrom = -Infinity }: Bounds,
  extension: number,
): number {
  const wanted = alertTime - (alertTime - range.from) * EXTENSION_FACTOR ** extension;
  return Math.max(wanted, scope.range.from, dataFrom);
}
