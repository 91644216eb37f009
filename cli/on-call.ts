import { setTimeout as sleep } from 'node:timers/promises';
import { z } from 'zod';
import { renderText } from '../analysis/brief/render.ts';
import { coerce } from '../config/coerce.ts';
import { InputError } from '../domain/errors.ts';
import { Action, Gate, type GateStatus, toGateView } from '../domain/gate.ts';
import { describeSubject, Incident, notesAboveBrief } from '../domain/incident.ts';
import { IncidentDetail } from '../domain/incident-detail.ts';
import { count, oneLine } from '../domain/text.ts';
import { MINUTE } from '../domain/time.ts';
import { describeUsage } from '../domain/usage.ts';
import { ApiClient } from './api-client.ts';
import { type ClientOptions, printJson } from './options.ts';

export interface ListOptions extends ClientOptions {
  status?: string;
  cursor?: string;
  json?: boolean;
}

export interface DecisionOptions extends ClientOptions {
  reason?: string;
  hint?: string;
  digest?: string;
}

// The commands that an engineer on call runs against a live Sitrep.

const POLL_MS = 200;
const OUTCOME_WAIT_MS = MINUTE;
const FOLLOWERS_SHOWN = 10;
const NOT_MADE: GateStatus[] = ['stopped', 'failed', 'unknown', 'expired', 'withdrawn'];

const Page = z.looseObject({
  incidents: z.array(Incident.extend({ waiting: z.boolean() }).loose()),
  next: z.string().nullable(),
});

export async function list(options: ListOptions): Promise<void> {
  const { status, cursor } = options;
  const query = { ...(status && { status }), ...(cursor && { cursor }) };
  const page = await ApiClient.from(options).get(['api', 'incidents'], Page, query);
  if (options.json) return printJson(page);
  if (page.incidents.length === 0) console.error('There are no incidents');
  for (const incident of page.incidents) {
    const marks = [incident.leadId && `(follows ${incident.leadId})`, incident.waiting && '(needs a person)'];
    console.log([incidentHeading(incident), ...marks].filter(Boolean).join('  '));
  }
  if (page.next !== null) console.error(`There are more: add --cursor ${page.next}`);
}

export async function show(id: string, options: ClientOptions & { json?: boolean }): Promise<void> {
  const incident = await ApiClient.from(options).get(['api', 'incidents', id], IncidentDetail);
  if (options.json) return printJson(incident);
  const { brief, followers, actions, reviews, questions, usage, workflowUrl } = incident;
  const parts = [
    incidentHeading(incident),
    ...notesAboveBrief(incident),
    brief ? renderText(brief, { evidence: true }) : 'There is no brief yet.',
    ...(followers.length > 0 ? [listOfFollowers(followers)] : []),
    ...[...reviews, ...actions].map(describe),
    ...questions.map(({ by, text, answer }) =>
      [`${by} asked: ${text}`, ...(answer?.text.split('\n') ?? ['No answer yet.'])].map(oneLine).join('\n  '),
    ),
    ...(usage.calls > 0 ? [`Model: ${describeUsage(usage)}`] : []),
    ...(workflowUrl ? [`Run: ${workflowUrl}`] : []),
  ];
  console.log(parts.join('\n\n'));
}

/** Stays for the outcome of a change that this decision sets off, and fails unless it was made. */
export async function decide(
  id: string,
  gateId: string,
  verdict: 'approve' | 'reject',
  options: DecisionOptions,
): Promise<void> {
  const client = ApiClient.from(options);
  const read = (): Promise<IncidentDetail> => client.get(['api', 'incidents', id], IncidentDetail);
  const { reviews, actions } = await read();
  const ids = [...reviews, ...actions].map((gate) => gate.id);
  if (!ids.includes(gateId))
    throw new InputError(`The incident has no ${gateId}; it has ${ids.join(', ') || 'nothing to decide on'}`);
  const isReview = reviews.some((review) => review.id === gateId);
  const path = isReview
    ? ['reviews', gateId, verdict === 'approve' ? 'continue' : 'finish']
    : ['actions', gateId, verdict];
  const { reason, hint, digest } = options;
  let gate = await client.post(['api', 'incidents', id, ...path], { reason, hint, digest }, Gate);

  const isUnderWay = (): boolean => !isReview && ['approved', 'running'].includes(gate.status);
  for (const deadline = Date.now() + OUTCOME_WAIT_MS; isUnderWay() && Date.now() < deadline;) {
    await sleep(POLL_MS);
    gate = (await read()).actions.find((action) => action.id === gateId) ?? gate;
  }
  console.log(describe(gate));
  if (isUnderWay()) {
    throw new Error(
      `The approval stands, but the change has no outcome yet; \`sitrep show ${id}\` will have it`,
    );
  }
  if (NOT_MADE.includes(gate.status)) process.exitCode = 1;
}

export async function propose(
  id: string,
  action: string,
  pairs: string[],
  options: DecisionOptions,
): Promise<void> {
  const client = ApiClient.from(options);
  const typed = Object.fromEntries(
    pairs.map((pair) => {
      const at = pair.indexOf('=');
      if (at < 1) throw new InputError(`Expected name=value, not "${pair}"`);
      return [pair.slice(0, at), pair.slice(at + 1)];
    }),
  );
  const Possible = z.object({
    actions: z.array(
      z.object({ name: z.string(), parameters: z.looseObject({ required: z.array(z.string()).optional() }) }),
    ),
  });
  const { actions } = await client.get(['api', 'incidents', id, 'possible-actions'], Possible);
  const schema = actions.find(({ name }) => name === action)?.parameters ?? {};
  const missing = (schema.required ?? []).filter((name) => !Object.hasOwn(typed, name));
  if (missing.length > 0)
    throw new InputError(`${action} needs ${missing.map((name) => `${name}=<value>`).join(' ')}`);
  const parameters = coerce(typed, schema);
  console.log(
    describe(
      await client.post(
        ['api', 'incidents', id, 'actions'],
        { action, parameters, why: options.reason },
        Action,
      ),
    ),
  );
}

export async function change(id: string, how: 'resolve' | 'split', options: ClientOptions): Promise<void> {
  console.log(
    incidentHeading(await ApiClient.from(options).post(['api', 'incidents', id, how], {}, Incident)),
  );
}

function listOfFollowers(followers: Incident[]): string {
  const rest = followers.length - FOLLOWERS_SHOWN;
  return [
    `${count(followers.length, 'other incident')} with the same cause:`,
    ...followers.slice(0, FOLLOWERS_SHOWN).map(incidentHeading),
    ...(rest > 0 ? [`and ${rest} more`] : []),
  ].join('\n  ');
}

function incidentHeading(incident: Incident): string {
  const { id, status, severity, startedAt } = incident;
  return `${id}  ${status.padEnd(8)}  ${severity.padEnd(8)}  ${startedAt.slice(0, 16)}Z  ${oneLine(describeSubject(incident))}`;
}

function describe(gate: Gate): string {
  const { about, approvalsNeeded } = toGateView(gate);
  const lines = [
    ...about,
    ...gate.decisions.map(
      ({ verdict, by, reason }) =>
        `${verdict === 'approve' ? 'Approved' : 'Rejected'} by ${by}${reason ? `: ${reason}` : ''}`,
    ),
    gate.status === 'pending' &&
      `Needs ${count(approvalsNeeded, 'approval')} by ${gate.expiresAt}; digest ${gate.digest}`,
    ...(gate.kind === 'action' ? [gate.result, gate.recovery?.text] : []),
  ].filter((line) => typeof line === 'string');
  return [`${gate.id} (${gate.status.replace('_', ' ')}): ${gate.title}`, ...lines].map(oneLine).join('\n  ');
}
