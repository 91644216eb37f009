import type { Secret } from '../domain/secret.ts';
import type { CallStatus, ModelCall } from './thread.ts';

/** One model at one provider. */
export interface Endpoint {
  name: string;
  baseUrl: string;
  apiKey: Secret | undefined;
  /** OpenAI itself with no key: nothing is sent, since it could only be refused. */
  lacksKey: boolean;
  api: 'auto' | 'responses' | 'chat';
  state: 'local' | 'previous_response_id' | 'conversation';
  background: boolean;
  compaction: 'sitrep' | 'provider';
  reasoningEffort: 'none' | 'minimal' | 'low' | 'medium' | 'high' | 'xhigh' | undefined;
  timeout: number;
}

export interface Routes {
  usual: Endpoint;
  larger: Endpoint | null;
  fallback: Endpoint | null;
}

/** With the explanation after them, a run that goes well takes three calls at most. */
const MAX_PLANS = 2;

const PROVIDER_FAULTS: CallStatus[] = ['unavailable', 'quota', 'rejected', 'failed'];
const REPAIRABLE: CallStatus[] = ['invalid', 'incomplete'];

export interface Move {
  route: keyof Routes;
  endpoint: Endpoint;
  /** Whether the model may still ask for follow-up calls. */
  mayPlan: boolean;
}

export interface Attempted extends Pick<ModelCall, 'status'> {
  route: keyof Routes;
  planned: boolean;
  answered: boolean;
}

export interface Difficulty {
  /** Code could not tell the cause. */
  ambiguous: boolean;
  /** Code is sure of the cause, so no read could change it. */
  settled: boolean;
  compact: boolean;
}

/** Whom to ask next, given the calls that a task has made. Null when there is nothing more to try. */
export function nextMove(
  calls: Attempted[],
  routes: Routes,
  { ambiguous, settled, compact }: Difficulty,
): Move | null {
  const last = calls.at(-1);
  const faults = calls.filter(({ status }) => REPAIRABLE.includes(status)).length;
  const outages = calls.filter(({ status }) => PROVIDER_FAULTS.includes(status));
  const wantsMore =
    !last ||
    (last.status === 'completed' && !last.answered) ||
    (REPAIRABLE.includes(last.status) && faults === 1 && !compact) ||
    (PROVIDER_FAULTS.includes(last.status) && last.route !== 'fallback');
  if (!wantsMore) return null;

  const wantsLarger = routes.larger !== null && (ambiguous || faults > 0);
  const route = outages.length > 0 ? 'fallback' : wantsLarger ? 'larger' : 'usual';
  const endpoint = routes[route];
  const plans = calls.filter(({ planned }) => planned).length;
  const wantsNoReads = last?.status === 'completed' && !last.planned;
  const mayPlan = !compact && !settled && !wantsNoReads && faults === 0 && plans < MAX_PLANS;
  return endpoint && { route, endpoint, mayPlan };
}
