import type { VNode } from 'preact';
import { quantity } from '../../analysis/brief/phrases.ts';
import type { StepOutline } from '../../db/story.ts';
import { clip, count } from '../../domain/text.ts';
import { describeUsage, dollars } from '../../domain/usage.ts';
import type { Story } from '../story.ts';
import { Badge, Drawer, Fact, OutsideLink, type Tone } from './elements.tsx';
import { capitalised, fullTime } from './format.ts';

const MAX_ARGUMENTS_LENGTH = 2000;
const MAX_SUSPECTS = 5;

/** Null for a step that went as it should. */
function stepTone(status: string): Tone | null {
  if (['found', 'empty', 'completed', 'not_configured', 'clear'].includes(status)) return null;
  return ['partial', 'flagged', 'over_budget'].includes(status) ? 'wait' : 'bad';
}

export function Steps({ story: { incident, steps } }: { story: Story }): VNode {
  const { usage } = incident;
  const dropped = steps.flatMap((step) => step.dropped);
  const suspects = incident.brief?.suspects.slice(0, MAX_SUSPECTS) ?? [];
  const failed = steps.filter(({ status }) => stepTone(status) === 'bad');
  const note = [
    count(steps.length, 'step'),
    failed.length > 0 && `${failed.length} failed`,
    usage.calls === 0 ? 'no model' : `model cost ${dollars(usage.usd)}`,
    dropped.length > 0 && `${count(dropped.length, 'claim')} dropped`,
  ];
  return (
    <Drawer id="why" title="Why it said that" note={note.filter(Boolean).join(', ')}>
      {suspects.length > 0 && (
        <div id="ranking" class="stack">
          <h3>
            Suspects, as {incident.brief?.explanation?.replaces ? 'the model reordered' : 'code ranked'} them
          </h3>
          <ol class="points">
            {suspects.map(({ service, confidence, reason }) => (
              <li>
                <strong>{service}</strong> <span class="muted">({confidence} confidence)</span>: {reason}
              </li>
            ))}
          </ol>
        </div>
      )}
      {dropped.length > 0 && (
        <div id="dropped" class="stack">
          <h3>What the model said that the evidence did not bear out</h3>
          <ul class="points">
            {dropped.map(({ text, why }) => (
              <li>
                <s class="muted">{text}</s> <span class="small result">Dropped: {why}</span>
              </li>
            ))}
          </ul>
        </div>
      )}
      <h3>Steps</h3>
      <div class="items">
        {steps.map((step) => (
          <StepRow step={step} />
        ))}
      </div>
      <p class="muted small">
        {usage.calls > 0 && `Model: ${describeUsage(usage)}. `}
        {incident.workflowUrl ? (
          <OutsideLink href={incident.workflowUrl}>Open the run in Temporal UI</OutsideLink>
        ) : (
          <>
            The run in Temporal is <code>{incident.workflowId}</code>.
          </>
        )}
      </p>
    </Drawer>
  );
}

function StepRow({ step }: { step: StepOutline }): VNode {
  const { key, name, input, status, summary, startedAt, durationMs, usage } = step;
  const tone = stepTone(status);
  const outcome = capitalised(status.replace('_', ' '));
  return (
    <details id={`step-${key}`} class="step">
      <summary>
        <span>
          <code>{name}</code> {tone && <Badge tone={tone}>{outcome}</Badge>}
          <span class="muted small result">{summary}</span>
        </span>
        <span class="muted small spent">
          {quantity(durationMs, 'milliseconds')}
          {usage && usage.usd !== null && ` · ${dollars(usage.usd)}`}
        </span>
      </summary>
      <dl class="facts small">
        <Fact name="Step">
          <code>{key}</code>
        </Fact>
        <Fact name="Began">{fullTime(startedAt)}</Fact>
        <Fact name="Status">{outcome}</Fact>
        {usage && <Fact name="Model">{describeUsage(usage)}</Fact>}
        <Fact name="Arguments">
          <code>{clip(JSON.stringify(input), MAX_ARGUMENTS_LENGTH)}</code>
        </Fact>
      </dl>
    </details>
  );
}
