import type { VNode } from 'preact';
import type { Detail, Evidence } from '../../domain/evidence.ts';
import type { Deploy } from '../../domain/telemetry.ts';
import type { Story } from '../story.ts';
import { Chart, type Mark } from './chart.tsx';
import { Fact, OutsideLink } from './elements.tsx';
import { fullTime, incidentPath, webUrl } from './format.ts';
import { Waterfalls } from './waterfalls.tsx';

const MAX_DEPLOY_MARKS = 3;

/** Evidence is numbered within a brief, and again within each answer. A `scope` tells which. */
export function Citations({ ids, scope }: { ids: string[]; scope: string }): VNode {
  return (
    <span class="citations">
      {ids.map((id) => (
        <a class="citation" href={`#${scope}-${id}`} aria-label={`Evidence ${id}`}>
          {id}
        </a>
      ))}
    </span>
  );
}

interface ListProps {
  evidence: Evidence[];
  scope: string;
  story: Story;
  /** The ids of those that start open. */
  open?: string[];
}

export function EvidenceList({ evidence, scope, story, open = [] }: ListProps): VNode {
  return (
    <div class="items">
      {evidence.map((item) => (
        <details id={`${scope}-${item.id}`} class="evidence" open={open.includes(item.id)}>
          <summary>
            <span class="citation">{item.id}</span>
            <span>{item.digest}</span>
          </summary>
          <div class="stack">
            {item.kind === 'metric' && <Chart metric={item} marks={marksFor(item, story)} />}
            {item.kind === 'log' && <LogPattern {...item} />}
            {item.kind === 'deploy' && <DeployFacts {...item.deploy} />}
            {item.kind === 'observation' && item.details.map((detail) => <DetailView detail={detail} />)}
            {item.kind === 'result' &&
              item.charts.map((chart) => (
                <img
                  src={`/api${incidentPath(story.incident.id)}/charts/${encodeURIComponent(chart)}`}
                  alt={`Chart: ${item.digest}`}
                  loading="lazy"
                />
              ))}
            <p class="muted small">
              {webUrl(item.link) ? (
                <OutsideLink href={item.link}>Open in {item.source}</OutsideLink>
              ) : (
                `From ${item.source}`
              )}
              : <code>{item.query}</code>
            </p>
          </div>
        </details>
      ))}
    </div>
  );
}

/** The onset, the alert, and the latest deploys of the chart's own service and of the suspect. */
function marksFor({ service }: Evidence, { incident, deploys, calls }: Story): Mark[] {
  const onset = incident.brief?.onset;
  return [
    ...deploys
      .filter((deploy) => deploy.service === service || deploy.service === calls.suspect)
      .map((deploy): Mark => ({
        kind: 'deploy',
        label: `${deploy.service} ${deploy.version}`,
        time: Date.parse(deploy.time),
      }))
      .sort((a, b) => b.time - a.time)
      .slice(0, MAX_DEPLOY_MARKS),
    ...(onset ? [{ kind: 'onset', label: 'Onset', time: Date.parse(onset) } as const] : []),
    { kind: 'alert', label: 'Alert', time: Date.parse(incident.startedAt) },
  ];
}

function DetailView({ detail }: { detail: Detail }): VNode {
  switch (detail.type) {
    case 'code':
      return (
        <dl class="stack labelled">
          <Fact name={detail.title}>
            <pre>{detail.text}</pre>
          </Fact>
        </dl>
      );
    case 'waterfalls':
      return <Waterfalls {...detail} />;
    case 'table':
      return (
        <table class="detail">
          <caption>{detail.title}</caption>
          <thead>
            <tr>
              {detail.columns.map((column) => (
                <th scope="col">{column}</th>
              ))}
            </tr>
          </thead>
          <tbody>
            {detail.rows.map((row) => (
              <tr>
                {row.map((cell) => (
                  <td>{cell}</td>
                ))}
              </tr>
            ))}
          </tbody>
        </table>
      );
  }
}

function LogPattern({ template, level, before, after, sample }: Extract<Evidence, { kind: 'log' }>): VNode {
  return (
    <>
      <dl class="figures">
        <Fact name="Before the onset">{before.toLocaleString('en-US')}</Fact>
        <Fact name="Since">{after.toLocaleString('en-US')}</Fact>
        {level && <Fact name="Level">{level}</Fact>}
      </dl>
      <dl class="stack labelled">
        <Fact name="Pattern">
          <pre>{template}</pre>
        </Fact>
        {sample && (
          <Fact name="Sample line">
            <pre>{sample}</pre>
          </Fact>
        )}
      </dl>
    </>
  );
}

function DeployFacts({ version, previousVersion, time, environment, commit, commits }: Deploy): VNode {
  return (
    <dl class="facts">
      <Fact name="Version">{previousVersion ? `${previousVersion} → ${version}` : version}</Fact>
      <Fact name="Went out">
        {fullTime(time)}
        {environment && `, to ${environment}`}
      </Fact>
      {commit && (
        <Fact name="Commit">
          <code>{commit}</code>
        </Fact>
      )}
      {commits && (
        <Fact name="It brought">
          <ul class="plain">
            {commits.newest.map(({ sha, title, author }) => (
              <li>
                <code>{sha.slice(0, 7)}</code> {title} {author && <span class="muted">by {author}</span>}
              </li>
            ))}
          </ul>
          <OutsideLink href={commits.url}>All commits ({commits.total})</OutsideLink>
        </Fact>
      )}
    </dl>
  );
}
