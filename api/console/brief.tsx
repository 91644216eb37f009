import type { VNode } from 'preact';
import { layOut } from '../../analysis/brief/layout.ts';
import type { Line } from '../../analysis/brief/phrases.ts';
import type { Brief } from '../../domain/brief.ts';
import type { Story } from '../story.ts';
import { Badge, OutsideLink, type Tone } from './elements.tsx';
import { Citations } from './evidence.tsx';

export const BRIEF_SCOPE = 'evidence';

/** The same lines as in the terminal and in Slack. */
export function BriefCard({ story: { incident, steps } }: { story: Story }): VNode {
  const { brief, summary, status } = incident;
  if (!brief) {
    return (
      <section id="brief" class="card stack">
        <h2 class="headline">{summary ?? 'There is no brief yet'}</h2>
        <p class="muted" role="status">
          {status === 'open' ? 'Looking into it… ' : 'It closed before there was a brief. '}
          {steps.at(-1)?.summary}
        </p>
      </section>
    );
  }
  return (
    <section id="brief" class="card">
      {layOut(brief).map((lines, index) => (
        <div class={index === 0 ? 'diagnosis' : 'advice'}>
          {lines.map((line) => (
            <BriefLine line={line} brief={brief} isClosed={status !== 'open'} />
          ))}
        </div>
      ))}
    </section>
  );
}

function BriefLine({ line, brief, isClosed }: { line: Line; brief: Brief; isClosed: boolean }): VNode {
  const { style, label, text, citations, link } = line;
  const cited = <Citations ids={citations} scope={BRIEF_SCOPE} />;
  if (style === 'headline') {
    const tone = verdictTone(brief);
    // A brief is not rewritten when its incident closes, and must not go on saying "Ongoing" in red.
    const isOutdated = isClosed && tone === 'bad';
    return (
      <header>
        <Badge tone={isOutdated ? 'neutral' : tone}>{isOutdated ? 'When last looked at' : label}</Badge>
        <h2 class="headline">
          {text}
          {cited}
        </h2>
      </header>
    );
  }

  const suspect = label !== null && brief.suspects.find(({ service }) => text.startsWith(`${service}. `));
  return (
    <p class={suspect ? `${style} suspect` : style}>
      {label !== null && <span class="label">{label}</span>}
      <span>
        {suspect && <strong>{suspect.service}</strong>}
        {link ? (
          <OutsideLink href={link.url}>{link.text}</OutsideLink>
        ) : (
          text.slice(suspect ? suspect.service.length + 1 : 0)
        )}
        {cited}
      </span>
    </p>
  );
}

function verdictTone({ verdict, recovered, onset }: Brief): Tone {
  if (verdict === 'nothing_abnormal' || recovered) return 'good';
  return verdict === 'no_data' || onset === null ? 'wait' : 'bad';
}
