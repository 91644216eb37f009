import { clockTime } from '../../analysis/brief/phrases.ts';
import type { Gate, GateStatus } from '../../domain/gate.ts';
import { describeSubject, type Incident } from '../../domain/incident.ts';
import { count } from '../../domain/text.ts';

// The sentences that all destinations share. They are plain text, which each must escape for itself.

const FOLLOWERS_NAMED = 5;

const ACTION_STATES: Record<GateStatus, string> = {
  pending: 'Waiting for approval',
  approved: 'Approved',
  rejected: 'Rejected',
  expired: 'Expired',
  withdrawn: 'Withdrawn',
  running: 'Under way',
  done: 'Done',
  dry_run: 'Dry run',
  stopped: 'Stopped',
  failed: 'Failed',
  unknown: 'Needs checking',
};

const REVIEW_STATES: Partial<Record<GateStatus, string>> = {
  pending: 'Flagged',
  approved: 'Continued',
  rejected: 'Finished',
  expired: 'Finished, since nobody decided',
};

function atTime(time: string): string {
  return `${clockTime(Date.parse(time))} UTC`;
}

export function stateOfIncident({ status, closedAt }: Incident): string {
  if (closedAt === null) return 'Open';
  return `${status === 'idle' ? 'Closed for lack of news' : 'Resolved'} at ${atTime(closedAt)}`;
}

export function stateOfGate({ kind, status }: Gate): string {
  return (kind === 'review' && REVIEW_STATES[status]) || ACTION_STATES[status];
}

export function subjectOfGate(gate: Gate): string {
  return gate.kind === 'review' ? `this run (${gate.reasons.join('; ')})` : gate.title;
}

/** Who decided, what came of it, and what it is waiting for. */
export function courseOfGate(gate: Gate): string {
  const [yes, no] = gate.kind === 'review' ? ['continued', 'finished'] : ['approved', 'rejected'];
  const decisions = gate.decisions.map(
    ({ by, verdict, at, reason }) =>
      `${by} ${verdict === 'approve' ? yes : no} it at ${atTime(at)}${reason ? ` (${reason})` : ''}`,
  );
  const needed = gate.policy.approvals - gate.decisions.length;
  const waiting = [
    gate.policy.approvals > 1 &&
      `Needs ${count(needed, decisions.length > 0 ? 'more approval' : 'approval')}`,
    gate.kind === 'action' && gate.dryRun && 'A dry run: nothing will be sent',
    `Expires at ${atTime(gate.expiresAt)}`,
  ];
  const outcome = gate.kind === 'action' ? [gate.result, gate.recovery?.text] : [];
  return [...decisions, ...(gate.status === 'pending' ? waiting : outcome)]
    .flatMap((sentence) => (sentence ? `${sentence.replace(/\.$/, '')}.` : []))
    .join(' ');
}

export function describeStorm(followers: Incident[]): string {
  const names = [...new Set(followers.map(({ service, title }) => service ?? title))];
  const rest = names.length > FOLLOWERS_NAMED ? ` and ${names.length - FOLLOWERS_NAMED} more` : '';
  return `${count(followers.length, 'other incident')} (${names.slice(0, FOLLOWERS_NAMED).join(', ')}${rest})`;
}

export function sameCauseAs(lead: Incident): string {
  return `This has the same cause as ${describeSubject(lead)}, where the updates are.`;
}
