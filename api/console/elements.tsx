import type { ComponentChildren, VNode } from 'preact';
import type { Severity } from '../../domain/alert.ts';
import type { Incident } from '../../domain/incident.ts';
import { capitalised, fromNow, fullTime, incidentPath, webUrl } from './format.ts';

export type Tone = 'bad' | 'wait' | 'good' | 'neutral';

interface Parent {
  children: ComponentChildren;
}

export function Badge({ tone, children }: Parent & { tone: Tone }): VNode {
  return <span class={`badge ${tone}`}>{children}</span>;
}

export function SeverityBadge({ severity }: { severity: Severity }): VNode {
  return <Badge tone={severity === 'critical' ? 'bad' : 'neutral'}>{capitalised(severity)}</Badge>;
}

export function StatusBadge({ status }: Pick<Incident, 'status'>): VNode {
  const label = status === 'idle' ? 'Went quiet' : capitalised(status);
  return <Badge tone={status === 'resolved' ? 'good' : 'neutral'}>{label}</Badge>;
}

/** The only way to link to an address from outside. Anything but http and https stays text. */
export function OutsideLink({ href, children }: Parent & { href: string | null | undefined }): VNode {
  const url = webUrl(href);
  if (!url) return <>{children}</>;
  return (
    <a class="outside" href={url} target="_blank" rel="noreferrer">
      {children}
    </a>
  );
}

export function When({ time }: { time: string }): VNode {
  return (
    <time dateTime={time} title={fullTime(time)}>
      {fromNow(Date.parse(time), Date.now())}
    </time>
  );
}

interface CardProps extends Parent {
  /** Live updates know a card by it. */
  id: string;
  title: string;
  note?: string;
}

function CardHeading({ title, note }: Pick<CardProps, 'title' | 'note'>): VNode {
  return (
    <h2>
      {title} {note && <span class="note">{note}</span>}
    </h2>
  );
}

export function Section({ id, children, ...heading }: CardProps): VNode {
  return (
    <section id={id} class="card stack">
      <CardHeading {...heading} />
      {children}
    </section>
  );
}

/** A card that starts closed. */
export function Drawer({ id, children, ...heading }: CardProps): VNode {
  return (
    <details id={id} class="card drawer">
      <summary>
        <CardHeading {...heading} />
      </summary>
      <div class="stack">{children}</div>
    </details>
  );
}

export function Fact({ name, children }: Parent & { name: string }): VNode {
  return (
    <div>
      <dt>{name}</dt>
      <dd>{children}</dd>
    </div>
  );
}

/** A form that does something to an incident. It works without the script too. */
export function Command(props: Parent & { incidentId: string; verb: string; class?: string }): VNode {
  return (
    <form method="post" action={`${incidentPath(props.incidentId)}/${props.verb}`} class={props.class}>
      {props.children}
    </form>
  );
}
