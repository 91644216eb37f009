import { type Effect, type Executor, NoEffectError } from '../../connectors/actions/action.ts';
import { changeGates, listGates } from '../../db/gates.ts';
import { errorMessage, InputError, SourceError } from '../../domain/errors.ts';
import type { Action, Gate } from '../../domain/gate.ts';
import type { Incident } from '../../domain/incident.ts';
import { MINUTE, SECOND, toIso } from '../../domain/time.ts';
import { gateWithId } from '../gates.ts';
import { newestDeploy, proposalDigest } from './preconditions.ts';
import type { ActionDependencies } from './propose.ts';

/** An approval given at the last moment is still acted on, but not one that sat out an outage. */
const APPROVAL_GRACE_MS = 5 * MINUTE;
/** For a request that its sender gave up on and the target is still working through. */
const SETTLING_MS = 2 * SECOND;
/** Whoever approved a change would rather hear that the target is busy than wait longer than this. */
const MAX_RETRY_AFTER_MS = MINUTE;

type Ending = { status: Effect['status'] | 'dry_run' | 'expired'; result: string };

/**
 * Makes an approved change once. `running` is stored before the request is sent, so an attempt that finds
 * it there knows that the change may have happened, and asks the target before it sends anything.
 */
export async function execute(
  incident: Incident,
  id: string,
  dependencies: ActionDependencies,
): Promise<Action> {
  const { database } = dependencies;
  const action = actionWithId(await listGates(database, incident.id), id);
  if (action.status !== 'approved' && action.status !== 'running') return action;
  const executor = dependencies.actions.find(({ settings }) => settings.name === action.action)?.executor;
  const end = (ending: Ending): Promise<Action> => advance(incident, action, ending, dependencies);
  if (!executor) {
    const result = `${action.action} is no longer configured`;
    return end(action.status === 'running' ? unknown(result) : { status: 'stopped', result });
  }

  const earlier = action.status === 'running' ? await whatHappened(action, executor, dependencies) : 'absent';
  if (typeof earlier === 'object') return end(earlier);
  // While an earlier request may have worked, only a success settles the matter.
  const honest = (ending: Ending): Ending => {
    if (ending.status === 'unknown') return unknown(ending.result);
    if (earlier === 'absent' || ending.status === 'done') return ending;
    return unknown(`The answer to an earlier request was lost. ${ending.result}`);
  };
  const refusal = await reasonNotToSend(incident, action, dependencies);
  if (refusal) return end(honest(refusal));

  // The clock starts before the claim, so that no request outlives the time that `whatHappened` allows it.
  const deadline = AbortSignal.timeout(executor.timeoutMs);
  const sentAt = toIso(dependencies.now());
  const running = await advance(incident, action, { status: 'running', sentAt }, dependencies);
  if (running.sentAt !== sentAt) throw again('Another attempt is making this change');
  const effect = await executor.perform(action, deadline).catch(async (error: unknown): Promise<Ending> => {
    if (!(error instanceof NoEffectError)) throw again(errorMessage(error));
    const { message, transient, retryAfterMs = 0 } = error;
    if (!transient || retryAfterMs > MAX_RETRY_AFTER_MS || dependencies.attempt().isLast) {
      return { status: 'failed', result: message };
    }
    if (earlier === 'absent')
      await advance(incident, running, { status: 'approved', sentAt: null }, dependencies);
    throw again(message, error.retryAfterMs);
  });
  return advance(incident, running, honest(effect), dependencies);
}

/** How the earlier attempt ended, or why it is safe to send again. */
async function whatHappened(
  action: Action,
  executor: Executor,
  dependencies: ActionDependencies,
): Promise<Ending | 'absent' | 'repeatable'> {
  const { signal } = dependencies.attempt();
  const inFlightMs = Date.parse(action.sentAt ?? '') + executor.timeoutMs + SETTLING_MS - dependencies.now();
  const found = await executor.lookUp(action, signal).catch((error: unknown) => {
    throw again(errorMessage(error));
  });
  if (typeof found === 'object') return found;
  if (found === 'unknown')
    return unknown('It was sent, but the answer was lost and the target cannot be asked');
  if (inFlightMs > 0) throw again('The last request may still be under way', inFlightMs);
  return found;
}

async function reasonNotToSend(
  incident: Incident,
  action: Action,
  dependencies: ActionDependencies,
): Promise<Ending | undefined> {
  const stop = (result: string): Ending => ({ status: 'stopped', result });
  const digest = proposalDigest(incident.id, action);
  const approvals = action.decisions.filter((one) => one.verdict === 'approve' && one.digest === digest);
  if (approvals.length < action.policy.approvals) return stop('It is not the change that was approved');
  if (dependencies.now() > Date.parse(action.expiresAt) + APPROVAL_GRACE_MS) {
    return { status: 'expired', result: 'The approval expired before it could be acted on' };
  }

  if (action.service !== null) {
    if (incident.status !== 'open') return stop(`The incident is ${incident.status}`);
    const { deploy, gaps } = await newestDeploy(action.service, incident, dependencies);
    if (deploy && deploy.version !== action.deployedVersion) {
      return stop(`A newer deploy went out: ${deploy.service} ${deploy.version} at ${deploy.time}`);
    }
    if (gaps.length > 0) return stop(`A newer deploy could not be ruled out: ${gaps.join('; ')}`);
  }
  return action.dryRun
    ? { status: 'dry_run', result: 'Nothing was sent: changes are dry runs here' }
    : undefined;
}

/** For when the retries have run out: it must not stay "running" for ever. */
export async function giveUp(
  incident: Incident,
  id: string,
  why: string,
  dependencies: ActionDependencies,
): Promise<Action> {
  const action = actionWithId(await listGates(dependencies.database, incident.id), id);
  if (action.status !== 'approved' && action.status !== 'running') return action;
  const ending: Ending = action.status === 'running' ? unknown(why) : { status: 'failed', result: why };
  return advance(incident, action, ending, dependencies);
}

/** Stores the next state, unless another attempt has moved on from `seen`. Returns what is stored. */
function advance(
  incident: Incident,
  seen: Action,
  next: Ending | { status: 'running'; sentAt: string } | { status: 'approved'; sentAt: null },
  { database, config }: ActionDependencies,
): Promise<Action> {
  return changeGates(database, incident.id, (gates) => {
    const stored = actionWithId(gates, seen.id);
    if (stored.status !== seen.status || stored.sentAt !== seen.sentAt) return { result: stored };
    const change = 'result' in next ? { ...next, result: config.redactor(next.result) } : next;
    const { status: outcome, ...detail } = change;
    const action = { ...stored, ...change };
    const audit = {
      kind: 'write',
      actor: 'sitrep',
      name: seen.id,
      outcome,
      detail: { ...detail, digest: seen.digest },
    } as const;
    return { save: action, audit, result: action };
  });
}

export function actionWithId(gates: Gate[], id: string): Action {
  const gate = gateWithId(gates, id);
  if (gate.kind !== 'action') throw new InputError(`${id} is no action`);
  return gate;
}

function unknown(why: string): Ending {
  return {
    status: 'unknown',
    result: `Outcome unknown. ${why}. Please look at the target and record what you find.`,
  };
}

function again(why: string, retryAfterMs?: number): SourceError {
  return new SourceError(why, { transient: true, retryAfterMs });
}
