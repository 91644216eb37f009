import { randomBytes } from 'node:crypto';
import { withoutHeldExplanation } from '../../analysis/brief/explanation.ts';
import { renderText } from '../../analysis/brief/render.ts';
import { incidentUrl } from '../../config/links.ts';
import type { ConfiguredAction } from '../../connectors/actions/registry.ts';
import { isFor } from '../../connectors/scope.ts';
import { changeGates, listGates } from '../../db/gates.ts';
import { listAlerts } from '../../db/incidents.ts';
import { queueSignal } from '../../db/outbox.ts';
import { InputError } from '../../domain/errors.ts';
import { type Action, type Gate, Parameters, UNFINISHED } from '../../domain/gate.ts';
import type { Incident } from '../../domain/incident.ts';
import { redactDeep } from '../../domain/redact.ts';
import { clip, oneLine } from '../../domain/text.ts';
import { toIso } from '../../domain/time.ts';
import { parseInput } from '../../domain/validation.ts';
import { type GateDependencies, nextId } from '../gates.ts';
import { loadBounds } from '../tools/pass.ts';
import { implicatedDeploy } from '../wants.ts';
import { newestDeploy, proposalDigest } from './preconditions.ts';

const MAX_ALERTS = 500;
const MAX_WHY = 1000;

export type ActionDependencies = GateDependencies & { actions: ConfiguredAction[] };

export interface Suggestion {
  /** A name from the settings. */
  action: string;
  parameters: unknown;
  why: string;
}

/** `sitrep` and `model` propose from inside the workflow; anything else is a person's name. */
interface Proposer {
  name: string;
  isPerson: boolean;
}

export function actionsFor({ environment }: Incident, all: ConfiguredAction[]): ConfiguredAction[] {
  return all.filter(({ settings: { environments } }) => isFor({ environments }, environment));
}

/** Turns a suggestion into a proposal that waits for approval. Throws an InputError for one that may not be made. */
export async function propose(
  incident: Incident,
  suggestion: Suggestion,
  proposer: Proposer,
  dependencies: ActionDependencies,
): Promise<Action> {
  const { database, config, store } = dependencies;
  const { settings, executor, parameters, service } = await checked(incident, suggestion, dependencies);
  // A person may ask again for what was rejected or has run. Code and the model never nag.
  const twinAmong = (gates: Gate[]): Action | undefined =>
    gates
      .filter((gate) => gate.kind === 'action')
      .filter(({ status }) => (proposer.isPerson ? UNFINISHED.includes(status) : status !== 'withdrawn'))
      .find(
        (gate) =>
          gate.action === settings.name && JSON.stringify(gate.parameters) === JSON.stringify(parameters),
      );
  const twin = twinAmong(await listGates(database, incident.id));
  if (twin) return twin;

  const now = dependencies.now();
  const expiresAt = now + config.approvals.expireAfter;
  const [{ alerts }, latest, newest] = await Promise.all([
    listAlerts(database, incident.id, MAX_ALERTS),
    store.latestBrief(incident.id),
    service === null ? undefined : newestDeploy(service, incident, dependencies),
  ]);
  const { title, ...plan } = await executor.plan(parameters, {
    ...{ incident, now, expiresAt },
    alerts: alerts.filter(({ status }) => status === 'firing'),
    // Notes show a proposal's request, so it may hold no more than they may.
    brief: latest ? renderText(withoutHeldExplanation(latest.brief)) : '',
    link: incidentUrl(config, incident.id),
    key: `sitrep-${incident.id}-${randomBytes(6).toString('hex')}`,
    signal: dependencies.attempt().signal,
  });

  return changeGates(database, incident.id, async (gates, transaction, status) => {
    if (status !== 'open') throw new InputError(`The incident is ${status}`);
    const raced = twinAmong(gates);
    if (raced) return { result: raced };
    const proposal: Omit<Action, 'digest'> = {
      ...{ kind: 'action', id: nextId(settings.name, gates), status: 'pending', decisions: [] },
      ...{ action: settings.name, parameters, ...plan, service, proposedBy: proposer.name },
      title: oneLine(title),
      why: clip(oneLine(config.redactor(suggestion.why)), MAX_WHY),
      policy: { role: settings.role, approvals: settings.approvals },
      deployedVersion: newest?.deploy?.version ?? null,
      dryRun: config.approvals.dryRun ?? config.environment === 'local',
      ...{ createdAt: toIso(now), expiresAt: toIso(expiresAt), sentAt: null, result: null, recovery: null },
    };
    const action = { ...proposal, digest: proposalDigest(incident.id, proposal) };
    if (proposer.isPerson) await queueSignal(transaction, incident.id, 'actions_changed');
    const detail = { title: action.title, why: action.why, request: action.request, digest: action.digest };
    const audit = {
      kind: 'proposal',
      actor: proposer.name,
      name: action.id,
      outcome: 'pending',
      detail,
    } as const;
    return { save: action, audit, result: action };
  });
}

/** The obvious proposal, which needs no model: undo the deploy that the brief implicates, if it is still the newest. */
export async function proposeRollback(
  incident: Incident,
  dependencies: ActionDependencies,
): Promise<Action | undefined> {
  const brief = (await dependencies.store.latestBrief(incident.id))?.brief;
  const deploy = brief && implicatedDeploy(brief);
  if (!deploy) return undefined;
  const newest = await newestDeploy(deploy.service, incident, dependencies);
  if (newest.deploy && newest.deploy.version !== deploy.version) return undefined;

  for (const { settings, executor } of actionsFor(incident, dependencies.actions)) {
    const parameters = executor.undoing?.(deploy);
    if (!parameters || settings.services?.includes(deploy.service) === false) continue;
    const why = `${deploy.service} is the likely cause: ${brief.suspects[0]?.reason}`;
    return propose(
      incident,
      { action: settings.name, parameters, why },
      { name: 'sitrep', isPerson: false },
      dependencies,
    );
  }
  return undefined;
}

async function checked(
  incident: Incident,
  suggestion: Suggestion,
  { actions, store, config }: ActionDependencies,
): Promise<ConfiguredAction & { parameters: Parameters; service: string | null }> {
  if (incident.status !== 'open') throw new InputError(`The incident is ${incident.status}`);
  const offered = actionsFor(incident, actions);
  const configured = offered.find(({ settings }) => settings.name === suggestion.action);
  if (!configured) {
    const names = offered.map(({ settings }) => settings.name).join(', ') || 'none';
    throw new InputError(`action: not one that is configured for this incident (${names})`);
  }
  const { settings, executor } = configured;
  const parameters = Parameters.parse(
    parseInput(executor.parameters, redactDeep(suggestion.parameters, config.redactor)),
  );

  const { service } = parameters;
  if (typeof service !== 'string') return { ...configured, parameters, service: null };
  const allowed = settings.services ?? (await servicesInScope(incident, store));
  if (!allowed.includes(service))
    throw new InputError(`service: ${settings.name} may not touch "${clip(service, 60)}"`);
  return { ...configured, parameters, service: executor.changesService ? service : null };
}

async function servicesInScope(incident: Incident, store: ActionDependencies['store']): Promise<string[]> {
  const look = await store.countSteps(incident.id, ['get_alert_context']);
  if (look === 0) throw new InputError('The incident has not been looked at yet; try again in a moment');
  return (await loadBounds(store, { incidentId: incident.id, look })).scope.services;
}
