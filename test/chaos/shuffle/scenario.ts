import { setTimeout as sleep } from 'node:timers/promises';
import { ApplicationFailure } from '@temporalio/activity';
import type { Client } from '@temporalio/client';
import type { GateView } from '../../../domain/gate.ts';
import type { IncidentState } from '../../../domain/incident.ts';
import { Random } from '../../../domain/random.ts';
import { HOUR } from '../../../domain/time.ts';
import { whereabouts } from '../whereabouts.ts';

export const TASK_QUEUE = 'shuffle';
const MAX_EVENTS = 7;
/** With no activity for this long, a workflow is taken to be waiting for something. */
const QUIET_MS = 700;
const STARTING_MS = 5000;
const STUCK_MS = 120_000;
/** Short enough to race activities and signals. */
const TIMERS_MS = [1, 30, 300, 1000];

/** The incident must go on when these fail for good. The rest only ever meet an outage. */
const MAY_FAIL_FOR_GOOD =
  /^(?:query_|fetch_|join_storm|check_|close_incident|propose_|send_notes|ask_model|follow_up)/;

/** One incident: a stand-in for what Postgres holds of it, stub activities on that, and the people around it. */
export class Scenario {
  readonly id: string;
  readonly runIds = new Set<string>();
  readonly problems: string[] = [];
  readonly #client: Client;
  readonly #random: Random;
  readonly #state: Required<IncidentState>;
  readonly #settings;
  readonly #gates: GateView[] = [];
  readonly #unanswered = new Set<string>();
  #eventsLeft: number;
  #acting: Promise<unknown> = Promise.resolve();
  #activities = 0;
  #lastHeardAt = Date.now();
  #looks = 0;
  #findingLook = 1;
  #leadId: string | null = null;

  constructor(seed: number, client: Client) {
    this.#random = new Random(`${seed} shuffled`);
    const draw = (limit: number) => this.#random.below(limit);
    this.id = `shuffle-${seed}`;
    this.#client = client;
    this.#state = { version: 1, status: draw(4) ? 'open' : 'resolved', severity: 'warning', reopenings: 0 };
    this.#eventsLeft = draw(MAX_EVENTS + 1);
    this.#settings = {
      wants: { model: draw(2) === 0, notes: draw(3) === 0, rollback: draw(2) === 0 },
      timing: {
        lookAgainAfterMs: draw(3) ? [] : [this.#random.pick(TIMERS_MS)],
        idleAfterMs: draw(6) ? HOUR : 1500,
      },
      maxHistoryEvents: draw(6) ? 1000 : 50,
    };
  }

  /** Has its events happen, each after some activities or at a wait, then closes it and waits for the end. */
  async play() {
    const quietFor = (ms: number) => Date.now() - this.#lastHeardAt > ms;
    await this.#signal();
    for (;;) {
      const due = this.#activities + this.#random.below(10);
      while (this.#activities < due && !quietFor(this.#activities > 0 ? QUIET_MS : STARTING_MS))
        await sleep(20);
      if (this.#eventsLeft === 0) break;
      await this.#act();
    }
    await this.#acting;
    if (this.#state.status === 'open') this.#close('resolved');
    await this.#signal();

    for (; !quietFor(STUCK_MS); await sleep(QUIET_MS)) {
      if (!quietFor(QUIET_MS)) continue;
      const { name } = (await this.#client.workflow.getHandle(this.id).describe()).status;
      if (name === 'COMPLETED' || name === 'FAILED') return;
      // As the reconciler would.
      if (name === 'CANCELLED') await this.#signal();
    }
    this.problems.push(`it never ends: ${await whereabouts(this.#client.workflow.getHandle(this.id))}`);
  }

  /** As the outbox does it. */
  async #signal(name = 'incident_changed', payload: object = { ...this.#state }) {
    const { timing, maxHistoryEvents } = this.#settings;
    const unfinished = { actions: this.#unfinished().length > 0, questions: [...this.#unanswered] };
    const input = {
      incidentId: this.id,
      timing,
      maxHistoryEvents,
      state: { ...this.#state },
      looks: this.#looks,
      unfinished,
    };
    const options = {
      workflowId: this.id,
      taskQueue: TASK_QUEUE,
      args: [input],
      signal: name,
      signalArgs: [payload],
    };
    this.runIds.add((await this.#client.workflow.signalWithStart('incident', options)).signaledRunId);
    this.#lastHeardAt = Date.now();
  }

  /** Somebody does something, unless all has been done. Their signals keep their order. */
  #act() {
    if (this.#eventsLeft === 0) return;
    const number = this.#eventsLeft--;
    return (this.#acting = this.#acting.then(() => this.#event(number)));
  }

  async #event(number: number) {
    const decide = async () => {
      const gate = this.#gates.find(({ status }) => status === 'pending');
      if (!gate) return;
      gate.status = this.#random.below(4) ? 'approved' : 'rejected';
      await this.#signal('decide', { id: gate.id });
    };
    const flip = () => (this.#state.status === 'open' ? this.#close('resolved') : this.#reopen());
    await this.#random.pick([
      decide,
      decide,
      decide,
      () => (flip(), this.#signal()),
      () => (flip(), this.#signal()),
      () => (flip(), flip(), this.#signal()),
      () => this.#signal('look_again', {}),
      () => this.#signal('regroup', { afterMs: this.#random.pick([0, ...TIMERS_MS]) }),
      () => (this.#propose('ana'), this.#signal('actions_changed', {})),
      () => {
        const id = `question-${number}`;
        this.#unanswered.add(id);
        return this.#signal('question_asked', { id });
      },
      () =>
        this.#client.workflow
          .getHandle(this.id)
          .cancel()
          .catch(() => {}),
    ])();
  }

  leftUndone() {
    return [
      ...(this.#looks === 0 ? ['it has no brief'] : []),
      ...this.#unfinished().map(({ id, status }) => `${id} is still ${status}`),
      ...[...this.#unanswered].map((id) => `${id} has no answer`),
    ];
  }

  /** Takes its time, may have something happen meanwhile, and may fail before or after it has had its effect. */
  async run(name: string, args: unknown[]) {
    this.#activities++;
    this.#lastHeardAt = Date.now();
    const fate = this.#random.below(24);
    await sleep(this.#random.pick([0, 0, 1, 2, 5, 30]));
    if (fate === 0) throw ApplicationFailure.create({ message: 'an outage', nextRetryDelay: 1 });
    const result = structuredClone(this.stubs[name](...args));
    if (this.#random.below(12) === 0) await this.#act();
    if (fate === 1) throw ApplicationFailure.create({ message: 'the answer was lost', nextRetryDelay: 1 });
    if (fate <= 3 && MAY_FAIL_FOR_GOOD.test(name)) throw ApplicationFailure.nonRetryable('a lasting fault');
    return result;
  }

  readonly stubs: Record<string, (...args) => unknown> = {
    ...Object.fromEntries(
      ['get_alert_context', 'fetch_recent_deploys', 'query_logs', 'query_metrics', 'follow_up'].map(
        (name) => [name, () => ({ status: 'found', summary: '' })],
      ),
    ),
    create_incident_summary: ({ look }) => {
      const revised = look === 1 || this.#random.below(2) === 0;
      if (revised) this.#findingLook = look;
      this.#looks = Math.max(this.#looks, look);
      return {
        revised,
        details: 'brief',
        wants: this.#settings.wants,
        state: this.#state,
        looks: this.#looks,
      };
    },
    read_brief: () => ({
      details: 'brief',
      wants: this.#settings.wants,
      leadId: this.#leadId,
      findingLook: this.#findingLook,
    }),
    join_storm: () => (this.#leadId = this.#random.below(5) ? null : 'another'),
    check_signals: () => ({ flagged: this.#random.below(5) === 0, reasons: [] }),
    close_incident: () => {},
    close_if_idle: () => {
      if (this.#state.status === 'open') this.#close('idle');
      return { ...this.#state, quietMs: 0 };
    },

    open_review: (_, key) =>
      this.#gates.find(({ digest }) => digest === key) ?? this.#open({ kind: 'review', digest: key }),
    record_decision: (_, { id }) => this.#gate(id),
    close_gate: (_, id, status) => this.#move(id, 'pending', status),
    propose_rollback: () => this.#propose('sitrep'),
    propose_action: () => this.#propose('model'),
    list_unfinished_actions: () => this.#unfinished(),
    execute_action: (_, id) => {
      const { status } = this.#move(id, 'approved', 'done');
      if (status !== 'done') this.problems.push(`${id} was taken for approved while it was ${status}`);
      return { status, checkAfterMs: this.#random.pick([null, ...TIMERS_MS]) };
    },
    check_recovery: () => ({ status: this.#random.pick(['cleared', 'cleared', 'unknown']) }),

    list_destinations: () => ['chat'],
    send_notes: () => (this.#random.below(6) ? null : { waitMs: this.#random.pick(TIMERS_MS) }),

    ask_model: () => {
      const done = this.#random.below(3) > 0;
      return {
        status: 'completed',
        plan: done ? [] : [{ key: 'call', name: 'query_logs' }],
        slipped: false,
        done,
      };
    },
    extend_budget: () => {},
    write_explanation: () => ({ details: 'explained', suggestion: this.#random.pick([null, {}]) }),
    write_answer: ({ id }) => void this.#unanswered.delete(id),
    release_provider: () => {},
  };

  #close(status: 'resolved' | 'idle') {
    Object.assign(this.#state, { status, version: this.#state.version + 1 });
    for (const { id } of this.#gates) this.#move(id, 'pending', 'withdrawn');
  }

  #reopen() {
    const { version, reopenings } = this.#state;
    Object.assign(this.#state, { status: 'open', version: version + 1, reopenings: reopenings + 1 });
  }

  #gate(id: string) {
    return this.#gates.find((gate) => gate.id === id)!;
  }

  #move(id: string, from: GateView['status'], to: GateView['status']) {
    const gate = this.#gate(id);
    if (gate.status === from) gate.status = to;
    return gate;
  }

  #unfinished() {
    return this.#gates.filter(
      ({ kind, status }) => kind === 'action' && ['pending', 'approved'].includes(status),
    );
  }

  #open(fields: Partial<GateView>) {
    const expiresAt = new Date(Date.now() + this.#random.pick([HOUR, HOUR, 1, 1000])).toISOString();
    if (fields.kind === 'action' && this.#state.status !== 'open') return null;
    const common = {
      id: `gate-${this.#gates.length}`,
      title: 'a gate',
      status: 'pending',
      hint: null,
      expiresAt,
    };
    this.#gates.push({ ...common, ...fields } as GateView);
    return this.#gates.at(-1);
  }

  #propose(proposedBy: string) {
    const twin = this.#gates.find((gate) => gate.proposedBy === proposedBy && gate.status !== 'withdrawn');
    return twin ?? this.#open({ kind: 'action', proposedBy });
  }
}
