import {
  Client,
  type ClientPlugin,
  Connection,
  isGrpcServiceError,
  WorkflowNotFoundError,
} from '@temporalio/client';
import type { Logger } from 'pino';
import { escapeMarkdown } from '../analysis/brief/render.ts';
import type { Config } from '../config/load.ts';
import { temporalConnection } from '../config/temporal.ts';
import type { OutboxEntry } from '../db/outbox.ts';
import { errorMessage } from '../domain/errors.ts';
import { type IncidentState, describeSubject } from '../domain/incident.ts';
import { SECOND } from '../domain/time.ts';
import type { incident } from '../workflows/incident.ts';
import { incidentChangedSignal, searchAttributes } from '../workflows/messages.ts';
import { type Runs, runsIn } from './reconciler/runs.ts';

export const CALL_DEADLINE_MS = 5 * SECOND;
/** A worker's long poll lasts a minute, so a live one has been seen within this time. */
const POLLER_FRESH_MS = 90 * SECOND;

const KEYWORD = 2;
const WORKFLOW_QUEUE = 1;
const GRPC = { invalidArgument: 3, deadlineExceeded: 4, unavailable: 14 };

/** Lower goes first, when work is queued. */
const PRIORITY = { critical: 1, warning: 3, info: 5 };

interface Message {
  name: string;
  payload: unknown;
}

/** What the API needs of Temporal. */
export interface Workflows {
  /** Tells an incident's workflow how it stands, starting the workflow if need be. Safe to repeat. */
  notify(entry: OutboxEntry): Promise<void>;
  hasWorker(): Promise<boolean>;
  runs: Runs;
  close(): Promise<void>;
}

/** Connects on first use: alerts must be accepted while Temporal is down. */
export async function connectWorkflows(
  config: Config,
  plugin: ClientPlugin,
  log: Logger,
): Promise<Workflows> {
  const { namespace, taskQueue } = config.temporal;
  const connection = Connection.lazy({
    ...(await temporalConnection(config)),
    // The outbox does the retrying, and should find Temporal soon after it is back.
    interceptors: [],
    channelArgs: { 'grpc.max_reconnect_backoff_ms': 2 * SECOND },
  });
  const client = new Client({ connection, namespace, plugins: [plugin] });
  const promptly = <Result>(call: () => Promise<Result>): Promise<Result> =>
    connection.withDeadline(Date.now() + CALL_DEADLINE_MS, call);

  let registration: Promise<void> | undefined;
  const register = async (): Promise<void> => {
    for (const { name } of Object.values(searchAttributes)) {
      try {
        await promptly(() =>
          connection.operatorService.addSearchAttributes({
            namespace,
            searchAttributes: { [name]: KEYWORD },
          }),
        );
      } catch (error) {
        // Temporal Cloud refuses this call; there they are added by hand.
        if (![GRPC.unavailable, GRPC.deadlineExceeded].includes(grpcCode(error))) continue;
        registration = undefined;
        throw error;
      }
    }
  };

  const signalWithStart = (
    entry: OutboxEntry,
    { name, payload }: Message,
    searchable: boolean,
  ): Promise<unknown> => {
    const { id, severity, service, looks, unfinished } = entry;
    const timing = { lookAgainAfterMs: config.triage.lookAgainAfter, idleAfterMs: config.triage.idleAfter };
    const attributes = [
      { key: searchAttributes.state, value: 'triaging' },
      { key: searchAttributes.severity, value: severity },
      ...(service === null ? [] : [{ key: searchAttributes.service, value: service }]),
    ];
    return promptly(() =>
      client.workflow.signalWithStart<typeof incident, [unknown]>('incident', {
        workflowId: entry.workflowId,
        taskQueue,
        args: [{ incidentId: id, timing, state: stateIn(entry), looks, unfinished }],
        signal: name,
        signalArgs: [payload],
        staticSummary: escapeMarkdown(describeSubject(entry)),
        typedSearchAttributes: searchable ? attributes : [],
        priority: { priorityKey: PRIORITY[severity] },
      }),
    );
  };

  const startOrSignal = async (entry: OutboxEntry, message: Message): Promise<void> => {
    await (registration ??= register());
    await signalWithStart(entry, message, true).catch((error: unknown) => {
      if (grpcCode(error) !== GRPC.invalidArgument) throw error;
      log.warn(
        { why: errorMessage((error as Error).cause) },
        'starting a workflow without search attributes',
      );
      return signalWithStart(entry, message, false);
    });
  };

  const signalIfRunning = ({ workflowId }: OutboxEntry, { name, payload }: Message): Promise<void> =>
    promptly(() => client.workflow.getHandle(workflowId).signal(name, payload)).catch((error: unknown) => {
      if (!(error instanceof WorkflowNotFoundError)) throw error;
    });

  return {
    async notify(entry) {
      const { status, looks, signals } = entry;
      // A run that has ended needs no second word that its incident is closed.
      const tell = status === 'open' || looks === 0 ? startOrSignal : signalIfRunning;
      await tell(entry, { name: incidentChangedSignal.name, payload: stateIn(entry) });
      for (const signal of signals) await startOrSignal(entry, signal);
    },
    hasWorker: () => hasWorker(connection, config.temporal),
    runs: runsIn(client),
    close: () => connection.close(),
  };
}

export async function hasWorker(
  connection: Connection,
  { namespace, taskQueue }: Config['temporal'],
): Promise<boolean> {
  const { pollers } = await connection.withDeadline(Date.now() + CALL_DEADLINE_MS, () =>
    connection.workflowService.describeTaskQueue({
      namespace,
      taskQueue: { name: taskQueue },
      taskQueueType: WORKFLOW_QUEUE,
    }),
  );
  return pollers.some(
    ({ lastAccessTime }) => Date.now() - Number(lastAccessTime?.seconds) * SECOND < POLLER_FRESH_MS,
  );
}

function stateIn({ version, status, severity, reopenings }: OutboxEntry): IncidentState {
  return { version, status, severity, reopenings };
}

function grpcCode(error: unknown): number {
  const cause = isGrpcServiceError(error) ? error : (error as Error).cause;
  return isGrpcServiceError(cause) ? cause.code : GRPC.unavailable;
}
