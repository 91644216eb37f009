import type { VNode } from 'preact';
import { causeInWords } from '../../analysis/memory/lines.ts';
import { hasRole, type Principal } from '../../domain/access.ts';
import type { Brief } from '../../domain/brief.ts';
import { type Feedback, FeedbackVerdict } from '../../domain/feedback.ts';
import { describeSubject } from '../../domain/incident.ts';
import type { Story } from '../story.ts';
import { Command, Drawer, OutsideLink, When } from './elements.tsx';
import { capitalised, incidentPath } from './format.ts';

/** The brief names the best of each. These are all of them. */
export function Suggestions({ seenBefore = [], runbooks = [] }: Brief): VNode {
  return (
    <>
      {seenBefore.length > 0 && (
        <Drawer id="seen-before" title="Seen before" note={String(seenBefore.length)}>
          <ul class="plain items">
            {seenBefore.map((seen) => (
              <li>
                {/* A confirmed memory outlives its incident, and then has no page. */}
                {seen.url === null && seen.confirmedBy ? (
                  describeSubject(seen)
                ) : (
                  <a href={incidentPath(seen.incidentId)}>{describeSubject(seen)}</a>
                )}
                <p>
                  Closed <When time={seen.closedAt} />, {causeInWords(seen)}.{seen.fix && ` Fix: ${seen.fix}`}
                </p>
                <p class="muted small">Matched on {seen.why}</p>
              </li>
            ))}
          </ul>
        </Drawer>
      )}
      {runbooks.length > 1 && (
        <Drawer id="runbooks" title="Runbooks" note={String(runbooks.length)}>
          <ul class="plain items">
            {runbooks.map(({ title, path, url, why }) => (
              <li>
                <OutsideLink href={url}>{title}</OutsideLink> {url === null && <code>{path}</code>}
                <p class="muted small">{why}</p>
              </li>
            ))}
          </ul>
        </Drawer>
      )}
    </>
  );
}

/** One press is enough. Whoever has pressed is then asked for more. */
export function FeedbackCard({ story, principal }: { story: Story; principal: Principal }): VNode | null {
  const { id, feedback, briefRevision } = story.incident;
  const mayGive = hasRole(principal, 'approver');
  if (!mayGive && feedback.length === 0) return null;
  const own = feedback.find(({ by, revision }) => by === principal.name && revision === briefRevision);
  const revision = <input type="hidden" name="revision" value={String(briefRevision)} />;

  return (
    <section id="feedback" class="card stack">
      <div class="row spread">
        <h2>Was this brief right?</h2>
        {mayGive && (
          <Command incidentId={id} verb="feedback" class="row">
            {revision}
            {FeedbackVerdict.options.map((verdict) => (
              <button name="verdict" value={verdict} aria-pressed={own?.verdict === verdict}>
                {capitalised(verdict)}
              </button>
            ))}
          </Command>
        )}
      </div>
      {feedback.map((given) => (
        <p class="small">
          <strong>{given.by}</strong> called {given.revision === briefRevision ? 'it' : 'an earlier brief'}{' '}
          {given.verdict}. {describeMemory(given)}
        </p>
      ))}
      {mayGive && own && (
        <details id="feedback-details" class="small" open={!own.fix && !own.comment}>
          <summary class="muted">Add what the next person on call should know</summary>
          <Command incidentId={id} verb="feedback" class="stack">
            {revision}
            <input type="hidden" name="verdict" value={own.verdict} />
            {(own.verdict === 'wrong' || own.suspect === null) && (
              <RealCause services={story.calls.services} />
            )}
            <label>
              What fixed it
              <input name="fix" maxLength={500} />
            </label>
            <label>
              Comment
              <input name="comment" maxLength={2000} />
            </label>
            <div class="row">
              <button data-done="Saved for the next time.">Save</button>
            </div>
          </Command>
        </details>
      )}
    </section>
  );
}

function RealCause({ services }: { services: string[] }): VNode {
  return (
    <div id="real-cause">
      <label>
        The service that was at fault
        <input name="cause" list="services" maxLength={200} autocapitalize="none" />
      </label>
      <datalist id="services">
        {services.map((service) => (
          <option value={service} />
        ))}
      </datalist>
      <label class="tick">
        <input type="checkbox" name="falseAlarm" value="true" />
        None: it was a false alarm
      </label>
    </div>
  );
}

function describeMemory({ cause, falseAlarm, fix, comment }: Feedback): string {
  return [
    falseAlarm && 'A false alarm',
    cause && `Cause: ${cause}`,
    fix && `Fix: ${fix}`,
    comment && `“${comment}”`,
  ]
    .filter(Boolean)
    .join(' · ');
}
