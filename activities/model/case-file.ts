import { z } from 'zod';
import type { ConfiguredAction } from '../../connectors/actions/registry.ts';
import type { ModelStore } from '../../db/model-store.ts';
import type { BriefRevision } from '../../db/store.ts';
import { InputError, SourceError } from '../../domain/errors.ts';
import type { Incident } from '../../domain/incident.ts';
import type { Step } from '../../domain/step.ts';
import { stepKey } from '../../domain/step-key.ts';
import { Origin } from '../../domain/telemetry.ts';
import { clip, count } from '../../domain/text.ts';
import type { TriagePass } from '../../domain/tools.ts';
import type { JsonSchema } from '../../model/draft.ts';
import { resultCitation } from '../../model/evidence.ts';
import type { Fact } from '../../model/facts.ts';
import { callsIn, type ModelCall } from '../../model/thread.ts';
import { type Dependencies, requireIncident } from '../dependencies.ts';
import { type NamedCall, recordCall } from '../tools/run-tool.ts';
import type { Bounds } from '../tools/scope.ts';
import { parseReading } from '../tools/tool.ts';

/** A read-only tool that a model may ask for. */
export interface FollowUpTool {
  name: string;
  description: string;
  parameters: JsonSchema;
  /** Whether `parameters` meets the rules of strict mode. */
  strict: boolean;
  /** Why a call may not be made, and what to try instead. It is asked before anything in a plan runs. */
  refusal(args: unknown, bounds: Bounds): string | null;
  run(call: NamedCall, dependencies: ModelDependencies): Promise<Step>;
  /** What a step of this tool found as a whole. Undefined for one that failed. */
  result(step: Step, bounds: Bounds): Fact | undefined;
}

const TextResult = z.object({ text: z.string(), origin: Origin, charts: z.array(z.string()).optional() });
type TextResult = z.infer<typeof TextResult>;

/** More than evidence shows of it. */
const MAX_STORED_TEXT = 4000;

/**
 * A tool whose result is a piece of text, which becomes one piece of evidence. It is stored, redacted, audited
 * and traced like any other. `call` throws a SourceError when it fails.
 */
export function textTool({
  call,
  isModelMade,
  ...offer
}: Omit<FollowUpTool, 'run' | 'result'> &
  Pick<Fact, 'isModelMade'> & {
    call: (request: NamedCall, dependencies: ModelDependencies) => Promise<TextResult>;
  }): FollowUpTool {
  return {
    ...offer,
    run: (request, dependencies) =>
      recordCall(request, dependencies, async () => {
        try {
          const result = await call(request, dependencies);
          const text = clip(dependencies.config.redactor(result.text), MAX_STORED_TEXT);
          const summary = count(text.length, 'character');
          return { status: text === '' ? 'empty' : 'found', data: { ...result, text }, gaps: [], summary };
        } catch (error) {
          if (!(error instanceof SourceError) || (error.transient && !dependencies.attempt().isLast))
            throw error;
          return { status: 'failed', data: null, gaps: [error.message], summary: error.message };
        }
      }),
    result({ output }) {
      const { data } = z.object({ data: TextResult.nullable() }).parse(output);
      if (!data?.text) return undefined;
      return { kind: offer.name, citation: resultCitation(data.text, data.origin, data.charts), isModelMade };
    },
  };
}

export type ModelDependencies = Dependencies & {
  modelStore: ModelStore;
  actions: ConfiguredAction[];
  /** Tools that the model is offered besides the three reads. */
  followUpTools?: FollowUpTool[];
};

/** An investigation or a question. Its `look` sets the bounds of its reads. */
export interface Task extends TriagePass {
  /** The keys of its steps start with this. A question's is the question's own key. */
  id: string;
}

/** All that is known of an incident, read once for each activity. */
export interface CaseFile {
  task: Task;
  incident: Incident;
  steps: Step[];
  latest: BriefRevision;
  /** The look that made the current finding. */
  thread: number;
  /** The model calls about that finding. */
  calls: ModelCall[];
  bounds: Bounds;
  onset: number;
}

export async function loadCaseFile(task: Task, { store }: Dependencies): Promise<CaseFile> {
  const [incident, steps, latest] = await Promise.all([
    requireIncident(store, task.incidentId),
    store.listSteps(task.incidentId),
    store.latestBrief(task.incidentId),
  ]);
  const context = steps.find(({ key }) => key === stepKey(task, 'get_alert_context'));
  const bounds = parseReading('get_alert_context', context).data;
  if (!latest || !bounds) throw new InputError(`Incident ${task.incidentId} has no brief to work from`);

  const thread = Number(/^look-(\d+)\//.exec(latest.key)?.[1] ?? task.look);
  const calls = callsIn(steps).filter(({ input }) => input.thread === thread);
  const onset = latest.brief.onset === null ? bounds.context.alertTime : Date.parse(latest.brief.onset);
  return { task, incident, steps, latest, thread, calls, bounds, onset };
}

/** The question that a task answers. Undefined for an investigation. */
export function findQuestion({ task, steps }: CaseFile): string | undefined {
  const step = steps.find(({ key, name }) => key === task.id && name === 'question');
  return (step?.input as { text: string } | undefined)?.text;
}
