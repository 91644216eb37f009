import type { VNode } from 'preact';
import { type Answer, MAX_QUESTION_LENGTH, type Question, unverifiedLines } from '../../domain/question.ts';
import { count } from '../../domain/text.ts';
import type { Story } from '../story.ts';
import { Command, Section, When } from './elements.tsx';
import { Citations, EvidenceList } from './evidence.tsx';

export function Questions({ story, mayAsk }: { story: Story; mayAsk: boolean }): VNode | null {
  if (!mayAsk && story.incident.questions.length === 0) return null;
  return (
    <Section id="questions" title="Questions">
      {story.incident.questions.map((question) => (
        <article id={question.id} class="stack question">
          <p>
            <strong>{question.text}</strong>{' '}
            <span class="muted small">
              {question.by}, <When time={question.askedAt} />
            </span>
          </p>
          <div class="stack answer" aria-live="polite">
            {question.answer ? (
              <Answered id={question.id} answer={question.answer} story={story} />
            ) : (
              <Progress question={question} story={story} />
            )}
          </div>
        </article>
      ))}
      {mayAsk && (
        <Command incidentId={story.incident.id} verb="ask" class="search">
          <input
            name="text"
            required
            maxLength={MAX_QUESTION_LENGTH}
            autocomplete="off"
            aria-label="Question"
            placeholder="Ask about this incident"
          />
          <button>Ask</button>
        </Command>
      )}
    </Section>
  );
}

/** Each step shows as it finishes. The model's own words wait until they have been checked. */
function Progress({ question, story }: { question: Question; story: Story }): VNode {
  const steps = story.steps.filter(({ key }) => key.startsWith(`${question.id}/`));
  const isHeld = story.incident.reviews.some(({ status }) => status === 'pending');
  return (
    <ol class="plain muted small">
      {steps.map(({ name, summary, usage }) => (
        <li>
          {usage ? 'model' : name}: {summary}
        </li>
      ))}
      <li>{isHeld ? 'This may wait until the flagged run is decided…' : 'Working on it…'}</li>
    </ol>
  );
}

function Answered({ id, answer, story }: { id: string; answer: Answer; story: Story }): VNode {
  const { text, claims, dropped, evidence, model } = answer;
  const unverified = unverifiedLines(answer);
  if (claims.length + unverified.length === 0) return <p>{text}</p>;
  return (
    <>
      {claims.map((claim) => (
        <p>
          {claim.text}
          <Citations ids={claim.evidence} scope={id} />
        </p>
      ))}
      {unverified.map((line) => (
        <p class="muted">{line}</p>
      ))}
      <details class="small">
        <summary class="muted">
          From {model}, checked against {count(evidence.length, 'piece')} of evidence
          {dropped.length > 0 && `; ${count(dropped.length, 'claim')} dropped`}
        </summary>
        <EvidenceList evidence={evidence} scope={id} story={story} />
      </details>
    </>
  );
}
