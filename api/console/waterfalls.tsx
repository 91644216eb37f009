import type { VNode } from 'preact';
import { quantity } from '../../analysis/brief/phrases.ts';
import type { Detail, Waterfall } from '../../domain/evidence.ts';
import { count } from '../../domain/text.ts';
import { Fact, OutsideLink } from './elements.tsx';
import { exactTime } from './format.ts';

const BAR_HEIGHT = 5;
const INDENT = { step: 8, maxDepth: 12 };
/** In percent. The shortest span must still be seen. */
const MIN_BAR = 0.4;

/** Both traces are drawn to one scale, so that the difference is what stands out. */
export function Waterfalls({ title, typical, baseline }: Extract<Detail, { type: 'waterfalls' }>): VNode {
  const spans = [typical, baseline].flatMap((trace) => trace?.spans ?? []);
  const scale = Math.max(typical.duration, baseline?.duration ?? 0) || 1;
  const { attributes = {}, error } = spans.find(({ marked }) => marked) ?? {};
  const facts = [...Object.entries(attributes), ...(error ? [['error', error] as const] : [])];
  return (
    <>
      <div class="waterfalls">
        <Drawing title={title} trace={typical} scale={scale} />
        {baseline && <Drawing title="A normal one" trace={baseline} scale={scale} normal />}
      </div>
      {facts.length > 0 && (
        <dl class="facts">
          {facts.map(([name, value]) => (
            <Fact name={name}>
              <code>{value}</code>
            </Fact>
          ))}
        </dl>
      )}
    </>
  );
}

interface DrawingProps {
  title: string;
  trace: Waterfall;
  /** The milliseconds that the whole width stands for. */
  scale: number;
  normal?: boolean;
}

function Drawing({ title, trace, scale, normal }: DrawingProps): VNode {
  const { traceId, link, start, duration, spans, omitted } = trace;
  const percent = (time: number): number => Math.round(Math.min(1, Math.max(0, time / scale)) * 1e4) / 100;
  return (
    <figure class={normal ? 'waterfall normal' : 'waterfall'}>
      <figcaption>
        <strong>
          {title}: {milliseconds(duration)}
        </strong>{' '}
        <span class="muted small">
          at {exactTime(start)} UTC,{' '}
          <OutsideLink href={link}>
            <code>{traceId}</code>
          </OutsideLink>
        </span>
      </figcaption>
      <ol>
        {spans.map(({ service, name, depth, offset, duration: length, error, marked }) => (
          <li class={[marked && 'marked', error !== undefined && 'failed'].filter(Boolean).join(' ')}>
            <span class="label" title={`${service}: ${name}${error ? `: ${error}` : ''}`}>
              <svg width={INDENT.step * Math.min(depth, INDENT.maxDepth)} height="1" aria-hidden="true" />
              <b>{service}</b> {name}
            </span>
            <span>
              {error !== undefined && 'failed, '}
              {milliseconds(length)}
            </span>
            <svg class="bar" width="100%" height={BAR_HEIGHT} aria-hidden="true">
              <rect
                x={`${Math.min(100 - MIN_BAR, percent(offset))}%`}
                width={`${Math.max(MIN_BAR, percent(offset + length) - percent(offset)).toFixed(2)}%`}
                height={BAR_HEIGHT}
              />
            </svg>
          </li>
        ))}
      </ol>
      {omitted > 0 && <p class="muted small">and {count(omitted, 'shorter span')}</p>}
    </figure>
  );
}

function milliseconds(time: number): string {
  return quantity(time, 'milliseconds');
}
