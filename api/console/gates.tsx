import type { VNode } from 'preact';
import { clockTime } from '../../analysis/brief/phrases.ts';
import { proposerName } from '../../analysis/timeline.ts';
import { hasRole, type Principal } from '../../domain/access.ts';
import { decide } from '../../domain/decide.ts';
import type { Action, Gate, GateStatus, Review } from '../../domain/gate.ts';
import { Badge, Command, Fact, type Tone, When } from './elements.tsx';

const STATUS: Record<GateStatus, [label: string, Tone]> = {
  pending: ['Needs a decision', 'wait'],
  approved: ['Approved', 'good'],
  rejected: ['Rejected', 'neutral'],
  expired: ['Expired', 'neutral'],
  withdrawn: ['Withdrawn', 'neutral'],
  running: ['Under way', 'neutral'],
  done: ['Done', 'good'],
  dry_run: ['Dry run done', 'good'],
  stopped: ['Stopped', 'bad'],
  failed: ['Failed', 'bad'],
  unknown: ['Outcome unknown', 'wait'],
};

const WORDS = {
  action: { approve: 'Approve', reject: 'Reject', approved: 'Approved', rejected: 'Rejected' },
  review: { approve: 'Continue', reject: 'Finish now', approved: 'Continued', rejected: 'Finished' },
};

interface GateProps {
  incidentId: string;
  gate: Gate;
  principal: Principal;
}

export function isWaiting({ status }: Gate): boolean {
  return status === 'pending' || status === 'unknown';
}

export function GateCard(props: GateProps): VNode {
  const { gate } = props;
  const [label, tone] = STATUS[gate.status];
  const words = WORDS[gate.kind];
  const state = gate.status === 'approved' || gate.status === 'rejected' ? words[gate.status] : label;
  return (
    <section id={`gate-${gate.id}`} class={isWaiting(gate) ? 'card stack gate waiting' : 'card stack gate'}>
      <p class="row spread">
        <span role="status">
          <Badge tone={tone}>{state}</Badge>
        </span>
        {gate.status === 'pending' && (
          <span class="muted small">
            Expires <When time={gate.expiresAt} />, {clockTime(Date.parse(gate.expiresAt))} UTC
          </span>
        )}
      </p>
      <h2>{gate.kind === 'action' ? gate.title : 'This run was flagged'}</h2>
      {gate.kind === 'action' ? <Change {...gate} /> : <Flags {...gate} />}
      {gate.decisions.map(({ verdict, by, at, reason, hint }) => (
        <p class="small">
          {verdict === 'approve' ? words.approved : words.rejected} by <strong>{by}</strong>{' '}
          <When time={at} />
          {reason && `: “${reason}”`}
          {hint && ` Hint: “${hint}”`}
        </p>
      ))}
      {gate.status === 'pending' && <DecisionForm {...props} />}
      {gate.status === 'unknown' && hasRole(props.principal, 'approver') && <Settle {...props} />}
    </section>
  );
}

function Change({ status, why, proposedBy, request, undo, dryRun, result, recovery }: Action): VNode {
  const isPending = status === 'pending';
  return (
    <>
      {result && <p>{result}</p>}
      {recovery && (
        <p class={`notice ${{ cleared: 'good', not_cleared: 'bad', unknown: 'neutral' }[recovery.status]}`}>
          {recovery.text}
        </p>
      )}
      <dl class="stack labelled small">
        {isPending && (
          <Fact name={`Why ${proposerName(proposedBy).replace('The ', 'the ')} proposes it`}>{why}</Fact>
        )}
        <Fact name={dryRun ? 'Dry run: this is not sent' : isPending ? 'Approving sends' : 'Request'}>
          <pre>
            <strong>
              {request.method} {request.url}
            </strong>
            {request.body !== null && `\n${JSON.stringify(request.body, null, 1).replace(/\n */g, ' ')}`}
          </pre>
        </Fact>
        <Fact name="To undo">{undo}</Fact>
      </dl>
    </>
  );
}

function Flags({ reasons, status }: Review): VNode {
  return (
    <>
      <ul class="points">
        {reasons.map((reason) => (
          <li>{reason}</li>
        ))}
      </ul>
      {status === 'pending' && (
        <p class="muted small">
          Continue gives it more budget. Finish now, or no answer, ends it with what it has.
        </p>
      )}
    </>
  );
}

function DecisionForm({ incidentId, gate, principal }: GateProps): VNode {
  const { id, kind, digest, policy, decisions } = gate;
  // The gate's own rules say what would come of this person's approval.
  const trial = decide(
    gate,
    { id, digest, verdict: 'approve', by: principal.name },
    principal.role,
    Date.now(),
  );
  const progress = policy.approvals > 1 && `${decisions.length} of ${policy.approvals} approvals. `;
  if ('why' in trial || !hasRole(principal, 'approver')) {
    return (
      <p class="notice neutral small">
        {progress}
        {trial.outcome === 'refused' ? `${trial.why}.` : `Deciding needs the ${policy.role} role.`}
      </p>
    );
  }
  return (
    <Command incidentId={incidentId} verb="decide" class="stack">
      <input type="hidden" name="id" value={id} />
      <input type="hidden" name="digest" value={digest} />
      {progress && <p class="small">{progress}</p>}
      {/* In a one-line field, Enter would approve. */}
      <textarea name="reason" rows={1} maxLength={2000} aria-label="Reason" placeholder="Reason (optional)" />
      {kind === 'review' && (
        <textarea
          name="hint"
          rows={1}
          maxLength={2000}
          aria-label="Hint for the model"
          placeholder="Hint for the model (optional)"
        />
      )}
      <div class="row choices">
        {trial.outcome === 'recorded' && (
          <button class="primary" name="verdict" value={kind === 'action' ? 'approve' : 'continue'}>
            {WORDS[kind].approve}
          </button>
        )}
        <button name="verdict" value={kind === 'action' ? 'reject' : 'finish'}>
          {WORDS[kind].reject}
        </button>
      </div>
    </Command>
  );
}

function Settle({ incidentId, gate }: GateProps): VNode {
  return (
    <Command incidentId={incidentId} verb="settle" class="row choices">
      <input type="hidden" name="id" value={gate.id} />
      <button name="status" value="done">
        It took effect
      </button>
      <button name="status" value="failed">
        It did not happen
      </button>
    </Command>
  );
}
