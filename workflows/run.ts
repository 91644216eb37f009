import {
  condition,
  isCancellation,
  log,
  patched,
  setCurrentDetails,
  upsertSearchAttributes,
  workflowInfo,
} from '@temporalio/workflow';
import { errorMessage } from '../domain/errors.ts';
import type { GateView } from '../domain/gate.ts';
import type { IncidentState } from '../domain/incident.ts';
import { type IncidentInput, type Progress, readField, searchAttributes } from './messages.ts';

/** A short history is quick to replay and to read. The server's own hint comes only at about 4,000 events. */
const MAX_HISTORY_EVENTS = 1000;

/** What the parts of an incident's workflow share. */
export class Run {
  readonly incidentId: string;
  readonly timing: IncidentInput['timing'];
  readonly maxHistoryEvents: number;
  readonly progress: Progress;
  state: IncidentState;
  /** The gates that a task of this run is seeing through, as last heard from Postgres. */
  readonly gates = new Map<string, GateView>();
  /** Decisions that came before their gate's task had heard of the gate. */
  readonly decided = new Map<string, GateView>();
  /** The last look that changed the finding. Work on an earlier one is moot. */
  findingLook: number;
  lookRequested = false;
  needsLead = false;
  /** How often this run has heard that the incident opened again, even if it missed the closing. */
  reopenings = 0;
  /** How often this run has settled which rollback, if any, the brief calls for. */
  rollbackChecks = 0;
  /** Called whenever there is something new to tell people. */
  onNews: () => void = () => {};
  #tasks = 0;
  readonly #locks = new Set<string>();

  constructor({ incidentId, timing, state, looks, maxHistoryEvents, progress }: IncidentInput) {
    this.maxHistoryEvents = maxHistoryEvents ?? MAX_HISTORY_EVENTS;
    this.incidentId = incidentId;
    this.timing = timing;
    this.state = state;
    this.progress = progress ?? {
      looks,
      details: null,
      wants: { model: false, notes: false, rollback: false },
      pausesMs: [...timing.lookAgainAfterMs],
      nextLookAt: null,
      idleCheckAt: Date.now() + timing.idleAfterMs,
    };
    this.findingLook = this.progress.looks;
  }

  get isOpen(): boolean {
    return this.state.status === 'open';
  }

  get isBusy(): boolean {
    return this.#tasks > 0;
  }

  get pending(): GateView[] {
    return [...this.gates.values()].filter(({ status }) => status === 'pending');
  }

  /** Runs work beside the main line. Its failure is logged, and never ends the incident. */
  start(task: () => Promise<unknown>): void {
    this.#tasks += 1;
    void task()
      .catch((error: unknown) => {
        if (!isCancellation(error))
          log.error('A task failed', { why: errorMessage((error as Error).cause ?? error) });
      })
      .finally(() => (this.#tasks -= 1));
  }

  /** One at a time for each name: answers that overlap can come out of order, and the stale one would stand. */
  async exclusively(name: string, work: () => Promise<void>): Promise<void> {
    while (this.#locks.has(name) && patched('one-follow-up-at-a-time'))
      await condition(() => !this.#locks.has(name));
    this.#locks.add(name);
    await work().finally(() => this.#locks.delete(name));
  }

  /** A signal can come twice, late, or typed by hand. */
  applyState(news: unknown): void {
    if (!isState(news) || news.version <= this.state.version) return;
    const hasReopened = (news.reopenings ?? 0) > (this.state.reopenings ?? Infinity);
    if (hasReopened) this.reopenings += 1;
    // An incident that opens again may have a new cause, and gets its looks anew.
    if (news.status === 'open' && (hasReopened || !this.isOpen)) this.startOver();
    this.state = news;
    this.changed();
  }

  startOver(): void {
    this.lookRequested = true;
    // The lead that spoke for it last time may have closed since.
    this.needsLead ||= typeof this.progress.leadId === 'string';
    this.progress.pausesMs = [...this.timing.lookAgainAfterMs];
  }

  /** For a new revision of the brief, as Markdown. */
  showBrief(details: string): void {
    this.progress.details = details;
    this.changed();
  }

  changed(): void {
    show(this.state, this.progress.details, this.pending);
    this.onNews();
  }
}

function isState(news: unknown): news is IncidentState {
  const [version, status, severity] = ['version', 'status', 'severity'].map((name) => readField(news, name));
  const statuses: unknown[] = ['open', 'resolved', 'idle'] satisfies IncidentState['status'][];
  return typeof version === 'number' && statuses.includes(status) && typeof severity === 'string';
}

/** Keeps Temporal UI current: the brief as the workflow's details, and what a list can be filtered by. */
function show({ status, severity }: IncidentState, details: string | null, pending: GateView[]): void {
  setCurrentDetails(
    [details ?? 'Reading deploys, logs and metrics…', ...pending.map(invitation)].join('\n\n'),
  );

  const current = workflowInfo().typedSearchAttributes;
  // The run was started without them where the namespace does not have them, and an upsert would then fail.
  if (current.get(searchAttributes.state) === undefined) return;
  const whileOpen = details === null ? 'triaging' : pending.length > 0 ? 'waiting' : 'open';
  const changed = [
    { key: searchAttributes.state, value: status === 'open' ? whileOpen : status },
    { key: searchAttributes.severity, value: severity },
  ].filter(({ key, value }) => current.get(key) !== value);
  if (changed.length > 0) upsertSearchAttributes(changed);
}

/** Outside text goes in a code span, where it stays text. */
function invitation({ id, kind, title, digest }: GateView): string {
  const ballot = kind === 'action' ? { id, verdict: 'approve', digest } : { id, verdict: 'continue' };
  return (
    `**Waiting for a person:** \`${title.replaceAll('`', "'")}\`. The query \`pending\` has the details. ` +
    `To go ahead, send the signal \`decide\` with \`${JSON.stringify({ ...ballot, by: 'your name' })}\``
  );
}
