import { InputError, SourceError } from '../../domain/errors.ts';
import { toIso } from '../../domain/time.ts';
import { Outcome } from '../../domain/tools.ts';
import { callsIn, GRANT } from '../../model/thread.ts';
import { askModel, type Round } from './ask.ts';
import type { ModelDependencies, Task } from './case-file.ts';
import { type Conclusion, writeAnswer, writeExplanation } from './conclude.ts';
import { offeredTools } from './plan.ts';
import { releaseRemotes } from './remotes.ts';

/** They take and return keys and short summaries. Prompts, replies and evidence stay in the store. */
export interface ModelActivities {
  ask_model(task: Task, key: string): Promise<Round>;
  /** Makes one call of the plan that is stored under `planKey`. */
  follow_up(task: Task, planKey: string, call: Round['plan'][number]): Promise<Outcome>;
  /** For a flagged run that a person continues. `key` names the check that flagged it. */
  extend_budget(task: Task, key: string, hint: string | null): Promise<void>;
  write_explanation(task: Task, held: boolean): Promise<Conclusion | null>;
  write_answer(task: Task): Promise<{ summary: string }>;
  /** Cancels what the task left running at a provider, and deletes its containers. */
  release_provider(task: Task): Promise<void>;
}

export function createModelActivities(dependencies: ModelDependencies): ModelActivities {
  const { store, modelStore, config } = dependencies;
  return {
    ask_model: (task, key) => askModel(task, key, dependencies),

    async follow_up({ incidentId, look }, planKey, { key }) {
      const [planner] = callsIn([...(await store.findSteps(incidentId, [planKey])).values()]);
      const call = planner?.output.plan.find((one) => one.key === key && one.refusal === null);
      const tool = offeredTools(dependencies).find(({ name }) => name === call?.name);
      if (!call || !tool) throw new InputError(`No plan allows the call ${key}`);
      const request = { incidentId, look, key, name: call.name, actor: 'model', arguments: call.arguments };
      return Outcome.parse(await tool.run(request, dependencies));
    },

    async extend_budget({ incidentId }, check, hint) {
      const key = `${check}/${GRANT}`;
      if ((await store.findSteps(incidentId, [key])).has(key)) return;
      const summary = 'A person continued the run';
      const input = { hint: hint && config.redactor(hint) };
      await store.saveStep(
        incidentId,
        {
          key,
          name: GRANT,
          input,
          status: 'completed',
          summary,
          output: null,
          startedAt: toIso(dependencies.now()),
          durationMs: 0,
        },
        { kind: 'decision', actor: 'sitrep', name: GRANT, outcome: 'granted', detail: { key } },
      );
    },

    write_explanation: (task, held) => writeExplanation(task, held, dependencies),
    write_answer: (task) => writeAnswer(task, dependencies),

    async release_provider({ incidentId, id }) {
      const busy = (await modelStore.listRemotes(incidentId)).filter(
        ({ key, kind }) => key.startsWith(`${id}/`) && (kind === 'running' || kind === 'container'),
      );
      if ((await releaseRemotes(busy, dependencies)) > 0 && !dependencies.attempt().isLast) {
        throw new SourceError("The model's provider still holds something of this run", { transient: true });
      }
    },
  };
}
