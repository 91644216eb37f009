import { listGates } from '../../db/gates.ts';
import { InputError, SourceError } from '../../domain/errors.ts';
import {
  type Action,
  type GateStatus,
  type GateView,
  type Recovery,
  UNFINISHED,
  toGateView,
} from '../../domain/gate.ts';
import { requireIncident } from '../dependencies.ts';
import { checkRecovery } from './check-recovery.ts';
import { execute, giveUp } from './execute.ts';
import { type ActionDependencies, propose, proposeRollback, type Suggestion } from './propose.ts';

export interface Execution {
  status: GateStatus;
  /** Null when there is no recovery to check. */
  checkAfterMs: number | null;
}

export interface ActionActivities {
  /** Null when there is nothing to propose. */
  propose_rollback(incidentId: string): Promise<GateView | null>;
  /** For the model's suggestion. Null when it may not be made; the audit log says why. */
  propose_action(incidentId: string, suggestion: Suggestion): Promise<GateView | null>;
  list_unfinished_actions(incidentId: string): Promise<GateView[]>;
  execute_action(incidentId: string, id: string): Promise<Execution>;
  give_up_action(incidentId: string, id: string, why: string): Promise<Execution>;
  check_recovery(incidentId: string, id: string): Promise<Recovery>;
}

export function createActionActivities(dependencies: ActionDependencies): ActionActivities {
  const { store, config, database } = dependencies;
  const executionOf = ({ status, service }: Action): Execution => ({
    status,
    checkAfterMs: status === 'done' && service !== null ? config.approvals.checkRecoveryAfter : null,
  });

  /** A proposal that cannot be made costs the incident nothing but a line in the audit log. */
  const attempt = async (
    incidentId: string,
    actor: string,
    proposing: Promise<Action | undefined>,
  ): Promise<GateView | null> => {
    try {
      const action = await proposing;
      return action ? toGateView(action) : null;
    } catch (error) {
      if (!(error instanceof InputError || error instanceof SourceError)) throw error;
      if (error instanceof SourceError && error.transient && !dependencies.attempt().isLast) throw error;
      const detail = { why: config.redactor(error.message) };
      await store.audit(incidentId, { kind: 'proposal', actor, name: 'action', outcome: 'refused', detail });
      return null;
    }
  };

  return {
    propose_rollback: async (incidentId) =>
      attempt(incidentId, 'sitrep', proposeRollback(await requireIncident(store, incidentId), dependencies)),
    propose_action: async (incidentId, suggestion) =>
      attempt(
        incidentId,
        'model',
        propose(
          await requireIncident(store, incidentId),
          suggestion,
          { name: 'model', isPerson: false },
          dependencies,
        ),
      ),
    list_unfinished_actions: async (incidentId) =>
      (await listGates(database, incidentId))
        .filter(({ kind, status }) => kind === 'action' && UNFINISHED.includes(status))
        .map(toGateView),
    execute_action: async (incidentId, id) =>
      executionOf(await execute(await requireIncident(store, incidentId), id, dependencies)),
    give_up_action: async (incidentId, id, why) =>
      executionOf(await giveUp(await requireIncident(store, incidentId), id, why, dependencies)),
    check_recovery: async (incidentId, id) =>
      checkRecovery(await requireIncident(store, incidentId), id, dependencies),
  };
}
