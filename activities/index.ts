import { postgresModelStore } from '../db/model-store.ts';
import { type ActionActivities, createActionActivities } from './actions/index.ts';
import type { ActionDependencies } from './actions/propose.ts';
import { createGateActivities, type GateActivities } from './gates.ts';
import { createLifecycleActivities, type LifecycleActivities } from './lifecycle.ts';
import type { ModelActivities } from './model/index.ts';
import { createModelActivitiesWithMcp } from './model/mcp-tools.ts';
import { createNoteActivities, type NoteActivities } from './notes/index.ts';
import { createPlanActivities, createReadActivities, type PlanActivities } from './plan.ts';
import { createSignalActivities } from './signals.ts';

export type Activities = Omit<PlanActivities, 'read'> &
  LifecycleActivities &
  GateActivities &
  ActionActivities &
  ModelActivities &
  NoteActivities &
  ReturnType<typeof createSignalActivities>;

/** Every activity that a worker runs. */
export function createActivities(dependencies: ActionDependencies): Activities {
  const { read, ...plan } = createPlanActivities(dependencies);
  return {
    ...plan,
    ...createReadActivities(dependencies),
    ...createLifecycleActivities(dependencies),
    ...createGateActivities(dependencies),
    ...createActionActivities(dependencies),
    ...createSignalActivities(dependencies),
    ...createNoteActivities(dependencies),
    ...createModelActivitiesWithMcp({
      ...dependencies,
      modelStore: postgresModelStore(dependencies.database),
    }),
  };
}
