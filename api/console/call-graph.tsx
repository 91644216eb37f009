import type { VNode } from 'preact';
import { DependencyGraph } from '../../analysis/ranking/graph.ts';
import type { Brief } from '../../domain/brief.ts';
import { clip, count } from '../../domain/text.ts';
import type { Calls } from '../story.ts';
import { Fact, Section } from './elements.tsx';

// Fifty services drawn whole tell a reader nothing. The path from the symptom to the suspect runs down the
// left, each of its services has its nearest neighbours on the right, and the rest is listed below.

const MAX_NEIGHBOURS = 3;
const MAX_NAME = 26;
const CHARACTER_WIDTH = 6.7;
const BOX = { minWidth: 132, padding: 22, height: 40, neighbourHeight: 26 };
const GAP = { across: 34, down: 26, neighbours: 6 };

interface Stop {
  service: string;
  top: number;
  neighbours: string[];
  /** How many more neighbours it has. */
  more: number;
}

export function CallGraphSection({ calls, brief }: { calls: Calls; brief: Brief | null }): VNode | null {
  const { edges, services, symptom, suspect, path, shares = [] } = calls;
  const spine = path ?? [...new Set([symptom, suspect])].filter((service) => service !== null);
  if ((edges.length === 0 && shares.length === 0) || spine.length === 0) return null;

  const graph = new DependencyGraph(edges);
  const stops = arrange(graph, spine, brief?.suspects.map(({ service }) => service) ?? []);
  const drawn = stops.flatMap(({ service, neighbours }) => [service, ...neighbours]);
  const width = Math.round(
    Math.max(
      BOX.minWidth,
      Math.min(MAX_NAME, Math.max(...drawn.map(({ length }) => length))) * CHARACTER_WIDTH + BOX.padding,
    ),
  );
  const height = Math.max(...stops.map((stop) => stop.top + stopHeight(stop)));
  const suspectRole = brief?.verdict === 'likely_cause' ? 'likely cause' : 'best lead';
  const roleOf = (service: string): string =>
    [service === symptom && 'alerted', service === suspect && suspectRole].filter(Boolean).join(', ');
  const percent = (share: number): string => `${Math.round(100 * share)}%`;
  const described = spine.map((service, index) => {
    const share = shares[index - 1];
    const notes = [roleOf(service), typeof share === 'number' && `${percent(share)} of the symptom`].filter(
      Boolean,
    );
    return notes.length > 0 ? `${service} (${notes.join(', ')})` : service;
  });
  const hasSide = drawn.length > spine.length;

  return (
    <Section
      id="calls"
      title="Call graph"
      note={drawn.length < services.length ? `${drawn.length} of ${services.length} services` : undefined}
    >
      <svg
        class="graph"
        viewBox={`-1 -1 ${(hasSide ? 2 * width + GAP.across : width) + 2} ${height + 2}`}
        height={height + 2}
        role="img"
        aria-label={described.join(path ? ', then ' : ' and ')}
      >
        {['call', 'path'].map((kind) => (
          <marker
            id={`arrow-${kind}`}
            class={kind}
            viewBox="0 0 8 8"
            refX="7"
            refY="4"
            markerWidth="7"
            markerHeight="7"
            markerUnits="userSpaceOnUse"
            orient="auto-start-reverse"
          >
            <path d="M0 0L8 4L0 8z" />
          </marker>
        ))}
        {stops.map((stop, index) => {
          const next = stops[index + 1];
          const role = roleOf(stop.service);
          const share = shares[index];
          return (
            <g>
              {next && path && (
                <Arrow
                  kind="path"
                  graph={graph}
                  ends={[stop.service, next.service]}
                  d={`M${width / 2} ${stop.top + BOX.height}V${next.top}`}
                />
              )}
              {next && typeof share === 'number' && (
                <text class="share" x={width / 2 - 8} y={(stop.top + BOX.height + next.top) / 2 + 4}>
                  {percent(share)}
                </text>
              )}
              <Neighbours stop={stop} graph={graph} width={width} />
              <g
                class={stop.service === suspect ? 'node suspect' : 'node on-path'}
                transform={`translate(0 ${stop.top})`}
              >
                <title>{stop.service}</title>
                <rect width={width} height={BOX.height} rx="8" />
                <text x={width / 2} y={role ? 17 : 24}>
                  {clip(stop.service, MAX_NAME)}
                </text>
                {role && (
                  <text class="role" x={width / 2} y="32">
                    {role}
                  </text>
                )}
              </g>
            </g>
          );
        })}
      </svg>
      {!path && spine.length > 1 && <p class="muted small">No known calls connect these two.</p>}
      <details class="small">
        <summary class="muted">
          Arrows point from caller to callee
          {shares.length > 0 && ', with the share of the symptom that comes that way'}. List{' '}
          {count(edges.length, 'call')}
        </summary>
        <dl class="stack labelled">
          {[...new Set(edges.map(([caller]) => caller))].sort().map((caller) => (
            <Fact name={`${caller} calls`}>{graph.dependencies(caller).join(', ')}</Fact>
          ))}
        </dl>
      </details>
    </Section>
  );
}

function arrange(graph: DependencyGraph, spine: string[], suspects: string[]): Stop[] {
  const placed = new Set(spine);
  const rank = (service: string): number =>
    suspects.includes(service) ? suspects.indexOf(service) : suspects.length;
  let top = 0;
  return spine.map((service) => {
    const around = [...new Set([...graph.dependencies(service), ...graph.dependents(service)])]
      .filter((other) => !placed.has(other))
      .sort((a, b) => rank(a) - rank(b));
    const neighbours = around.slice(0, around.length > MAX_NEIGHBOURS ? MAX_NEIGHBOURS - 1 : MAX_NEIGHBOURS);
    for (const other of neighbours) placed.add(other);
    const stop = { service, top, neighbours, more: around.length - neighbours.length };
    top += Math.max(BOX.height + GAP.down, stopHeight(stop) + 2 * GAP.neighbours);
    return stop;
  });
}

/** From the top of a stop to the top of the neighbour in this row. The first is level with the stop. */
function rowTop(row: number): number {
  return (BOX.height - BOX.neighbourHeight) / 2 + row * (BOX.neighbourHeight + GAP.neighbours);
}

function stopHeight({ neighbours, more }: Stop): number {
  return Math.max(BOX.height, rowTop(neighbours.length - (more > 0 ? 0 : 1)) + BOX.neighbourHeight);
}

function Neighbours({ stop, graph, width }: { stop: Stop; graph: DependencyGraph; width: number }): VNode {
  const left = width + GAP.across;
  return (
    <g transform={`translate(0 ${stop.top})`}>
      {stop.neighbours.map((service, row) => {
        const [from, to] = [BOX.height / 2 + row * GAP.neighbours, rowTop(row) + BOX.neighbourHeight / 2];
        const bend = width + GAP.across / 2;
        return (
          <g class="node">
            <title>{service}</title>
            <Arrow
              kind="call"
              graph={graph}
              ends={[stop.service, service]}
              d={`M${width} ${from}h6C${bend} ${from} ${bend} ${to} ${left - 6} ${to}h6`}
            />
            <rect x={left} y={rowTop(row)} width={width} height={BOX.neighbourHeight} rx="6" />
            <text x={left + width / 2} y={to + 4}>
              {clip(service, MAX_NAME)}
            </text>
          </g>
        );
      })}
      {stop.more > 0 && (
        <text x={left + width / 2} y={rowTop(stop.neighbours.length) + 12}>
          and {stop.more} more
        </text>
      )}
    </g>
  );
}

interface ArrowProps {
  kind: 'call' | 'path';
  graph: DependencyGraph;
  ends: [string, string];
  d: string;
}

function Arrow({ kind, graph, ends: [start, end], d }: ArrowProps): VNode {
  const head = (caller: string, callee: string): string | undefined =>
    graph.dependencies(caller).includes(callee) ? `url(#arrow-${kind})` : undefined;
  return <path class={`arrow ${kind}`} d={d} marker-end={head(start, end)} marker-start={head(end, start)} />;
}
