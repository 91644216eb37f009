import type { VNode } from 'preact';
import type { IncidentFilter, IncidentRow, Tally } from '../../db/incident-list.ts';
import { hasRole, type Principal } from '../../domain/access.ts';
import { Severity } from '../../domain/alert.ts';
import { Badge, Drawer, SeverityBadge, StatusBadge, When } from './elements.tsx';
import { capitalised, incidentPath } from './format.ts';
import { Layout } from './layout.tsx';

interface ListProps {
  principal: Principal;
  filter: IncidentFilter;
  incidents: IncidentRow[];
  next: string | null;
  tally: Tally;
  stamp: string;
  /** Where senders reach this Sitrep. */
  baseUrl: string;
}

const NO_CAUSE = {
  cause_unclear: 'Cause unclear',
  nothing_abnormal: 'Nothing abnormal found',
  no_data: 'No data could be read',
  likely_cause: 'Cause unclear',
};

export function ListPage({ principal, filter, incidents, next, tally, stamp, baseUrl }: ListProps): VNode {
  const { limit, ...chosen } = filter;
  const isFiltered = Object.values(chosen).some(Boolean);
  return (
    <Layout
      title={tally.waiting > 0 ? `(${tally.waiting}) Incidents` : 'Incidents'}
      principal={principal}
      live={{ events: '/api/events', stamp }}
    >
      <div class="stack page">
        <h1>Incidents</h1>
        {(isFiltered || incidents.length > 0) && <Filters filter={filter} tally={tally} />}
        {incidents.length > 0 ? (
          <ol id="incidents" class="card plain incidents">
            {incidents.map((incident) => (
              <Row {...incident} />
            ))}
          </ol>
        ) : isFiltered ? (
          <p id="no-match" class="card empty">
            No incident matches. <a href="/">Show all incidents</a>
          </p>
        ) : (
          <FirstAlert baseUrl={baseUrl} />
        )}
        {(next || filter.cursor) && (
          <nav id="pages" class="row" aria-label="Pages">
            {filter.cursor && (
              <a class="button" href={listPath(filter, {})}>
                First page
              </a>
            )}
            {next && (
              <a class="button" rel="next" href={listPath(filter, { cursor: next })}>
                Next page
              </a>
            )}
          </nav>
        )}
        {hasRole(principal, 'approver') && <StartByHand />}
      </div>
    </Layout>
  );
}

/** The same list with one thing changed, from its first page unless that thing is the page. */
function listPath(filter: IncidentFilter, change: Partial<IncidentFilter>): string {
  const { limit, ...chosen } = { ...filter, cursor: undefined, ...change };
  const query = new URLSearchParams(
    Object.entries(chosen).filter((pair): pair is [string, string] => !!pair[1]),
  );
  return query.size > 0 ? `/?${query.toString()}` : '/';
}

function Filters({ filter, tally }: Pick<ListProps, 'filter' | 'tally'>): VNode {
  const tabs = [
    { status: undefined, label: 'All', amount: 0 },
    { status: 'waiting', label: 'Waiting', amount: tally.waiting },
    { status: 'open', label: 'Open', amount: tally.open },
    { status: 'closed', label: 'Closed', amount: 0 },
  ] as const;
  return (
    <div id="filters" class="row spread">
      <nav class="tabs" aria-label="Status">
        {tabs.map(({ status, label, amount }) => (
          <a href={listPath(filter, { status })} aria-current={status === filter.status ? 'page' : undefined}>
            {label}
            {amount > 0 && <Badge tone={status === 'waiting' ? 'wait' : 'neutral'}>{amount}</Badge>}
          </a>
        ))}
      </nav>
      <form class="search" role="search" action="/">
        {(['status', 'service', 'environment'] as const).map(
          (name) => filter[name] && <input type="hidden" name={name} value={filter[name]} />,
        )}
        <input
          type="search"
          name="q"
          value={filter.q}
          maxLength={200}
          aria-label="Search"
          placeholder="Alert or service"
        />
        <select name="severity" aria-label="Severity">
          <option value="">Severity</option>
          {Severity.options.map((severity) => (
            <option value={severity} selected={severity === filter.severity}>
              {capitalised(severity)}
            </option>
          ))}
        </select>
        <button>Search</button>
      </form>
      {(['service', 'environment'] as const).map(
        (name) =>
          filter[name] && (
            <p class="narrowed muted small">
              Only the {name} <strong>{filter[name]}</strong>.{' '}
              <a href={listPath(filter, { [name]: undefined })}>Show every {name}</a>
            </p>
          ),
      )}
    </div>
  );
}

function Row(incident: IncidentRow): VNode {
  const { id, title, service, environment, status, severity, waiting, leadId, verdict, likelyCause } =
    incident;
  const isOpen = status === 'open';
  return (
    <li id={`incident-${id}`} class={isOpen ? 'open' : 'closed'}>
      <div>
        <a href={incidentPath(id)}>{title}</a>
        <p class="muted small">
          {[service, environment, leadId && 'part of a storm'].filter(Boolean).join(' · ')}
        </p>
      </div>
      {likelyCause ? (
        <p class="cause">
          <span class="muted">Likely cause:</span> <strong>{likelyCause.service}</strong>
          <span class="muted small reason">
            {capitalised(likelyCause.confidence)} confidence: {likelyCause.reason}
          </span>
        </p>
      ) : (
        <p class="cause muted">{verdict ? NO_CAUSE[verdict] : isOpen ? 'Looking into it…' : 'No brief'}</p>
      )}
      <p class="row state">
        {waiting && <Badge tone="wait">Needs a person</Badge>}
        {isOpen ? <SeverityBadge severity={severity} /> : <StatusBadge status={status} />}
      </p>
      <When time={incident.startedAt} />
    </li>
  );
}

function FirstAlert({ baseUrl }: Pick<ListProps, 'baseUrl'>): VNode {
  const alert = { status: 'firing', labels: { alertname: 'HighErrorRatio', service: 'checkout' } };
  return (
    <section id="first-alert" class="card stack">
      <h2>No incidents yet</h2>
      <p>
        Point an Alertmanager webhook at <code>{baseUrl}/webhooks/alertmanager</code>, with a token that has
        the sender role. Or send a first alert by hand, and it will show here:
      </p>
      <pre>
        {[
          `curl ${baseUrl}/webhooks/alertmanager`,
          '-H "Authorization: Bearer $SITREP_TOKEN"',
          `-d '${JSON.stringify({ alerts: [{ ...alert, startsAt: `${new Date().toISOString().slice(0, 16)}:00Z` }] })}'`,
        ].join(' \\\n  ')}
      </pre>
    </section>
  );
}

function StartByHand(): VNode {
  return (
    <Drawer id="start" title="Start a triage" note="without an alert">
      <form class="stack" method="post" action="/incidents">
        <div class="fields">
          <label>
            Service
            <input name="service" required maxLength={200} autocapitalize="none" />
          </label>
          <label>
            Environment (optional)
            <input name="environment" maxLength={200} autocapitalize="none" />
          </label>
          <label>
            When, in UTC (optional)
            <input name="time" placeholder="Now, or 2026-03-01 14:30" />
          </label>
        </div>
        <label>
          What you noticed (optional)
          <input name="summary" maxLength={4000} />
        </label>
        <div class="row">
          <button class="primary">Start</button>
        </div>
      </form>
    </Drawer>
  );
}
