import type { VNode } from 'preact';
import type { ConfiguredAction } from '../../connectors/actions/registry.ts';
import { hasRole, type Principal } from '../../domain/access.ts';
import type { Brief } from '../../domain/brief.ts';
import { describeSubject } from '../../domain/incident.ts';
import type { IncidentDetail } from '../../domain/incident-detail.ts';
import type { Story } from '../story.ts';
import { BriefCard, BRIEF_SCOPE } from './brief.tsx';
import { CallGraphSection } from './call-graph.tsx';
import { Alerts, Followers, Timeline } from './context.tsx';
import { Command, Section, SeverityBadge, StatusBadge, When } from './elements.tsx';
import { EvidenceList } from './evidence.tsx';
import { incidentPath } from './format.ts';
import { GateCard, isWaiting } from './gates.tsx';
import { Layout } from './layout.tsx';
import { FeedbackCard, Suggestions } from './memory.tsx';
import { Propose } from './propose.tsx';
import { Questions } from './questions.tsx';
import { Steps } from './steps.tsx';

interface IncidentProps {
  principal: Principal;
  story: Story;
  stamp: string;
  /** What may be proposed for this incident. */
  offered: ConfiguredAction[];
  hasModel: boolean;
}

export function IncidentPage({ principal, story, stamp, offered, hasModel }: IncidentProps): VNode {
  const { incident, calls, timeline } = story;
  const { id, brief, followers } = incident;
  const mayAct = hasRole(principal, 'approver');
  const gates = [...incident.reviews, ...incident.actions].sort(
    (a, b) => Number(isWaiting(b)) - Number(isWaiting(a)) || a.createdAt.localeCompare(b.createdAt),
  );
  const waiting = gates.filter(isWaiting).length;

  return (
    <Layout
      title={`${waiting > 0 ? `(${waiting}) ` : ''}${describeSubject(incident)}`}
      principal={principal}
      live={{ events: `/api${incidentPath(id)}/events`, stamp }}
    >
      <div class="incident">
        <Heading incident={incident} mayAct={mayAct} />
        <BriefCard story={story} />
        <div id="side" class="stack">
          {gates.map((gate) => (
            <GateCard incidentId={id} gate={gate} principal={principal} />
          ))}
          <CallGraphSection calls={calls} brief={brief} />
          {timeline.length > 0 && <Timeline moments={timeline} />}
        </div>
        <div id="depth" class="stack">
          {brief && brief.evidence.length > 0 && (
            <Section id="evidence" title="Evidence">
              <EvidenceList
                evidence={brief.evidence}
                scope={BRIEF_SCOPE}
                story={story}
                open={firstChart(brief)}
              />
            </Section>
          )}
          <Questions story={story} mayAsk={mayAct && hasModel && brief !== null} />
          {brief && <FeedbackCard story={story} principal={principal} />}
          {brief && <Suggestions {...brief} />}
          {followers.length > 0 && <Followers {...incident} />}
          <Alerts {...incident} />
          <Steps story={story} />
          {mayAct && incident.status === 'open' && offered.length > 0 && (
            <Propose incidentId={id} actions={offered} />
          )}
        </div>
        <Tools incident={incident} mayAct={mayAct} />
      </div>
    </Layout>
  );
}

/** The one piece of evidence that starts open: the suspect's chart, or failing that its log pattern, or any chart. */
function firstChart({ evidence, suspects: [lead] }: Brief): string[] {
  const cited = evidence.filter(({ id }) => lead?.evidence.includes(id));
  const best =
    cited.find(({ kind }) => kind === 'metric') ??
    cited.find(({ kind }) => kind === 'log') ??
    evidence.find(({ kind }) => kind === 'metric');
  return best ? [best.id] : [];
}

function Heading({ incident, mayAct }: { incident: IncidentDetail; mayAct: boolean }): VNode {
  const { id, title, service, environment, severity, status, startedAt, leadId } = incident;
  return (
    <header id="heading" class="stack">
      <div>
        <h1>{title}</h1>
        <p class="row muted about">
          <SeverityBadge severity={severity} />
          <StatusBadge status={status} />
          <span>
            {service && <a href={`/?${new URLSearchParams({ service }).toString()}`}>{service}</a>}
            {environment && ` in ${environment}`}
            {(service ?? environment) && ' · '}
            began <When time={startedAt} />
          </span>
        </p>
      </div>
      {leadId && (
        <div id="storm" class="notice neutral row spread">
          <p>
            This has the same cause as <a href={incidentPath(leadId)}>an earlier incident</a>, where changes
            are proposed and decided.
          </p>
          {mayAct && (
            <Command incidentId={id} verb="split">
              <button>Treat it separately</button>
            </Command>
          )}
        </div>
      )}
    </header>
  );
}

function Tools({ incident: { id, status }, mayAct }: { incident: IncidentDetail; mayAct: boolean }): VNode {
  return (
    <div id="tools" class="row">
      {mayAct && (
        <Command incidentId={id} verb="look-again">
          <button data-done="Looking again. The brief changes only if the finding does.">Run again</button>
        </Command>
      )}
      <a class="button" href={`/api${incidentPath(id)}/export.md`} download>
        Export
      </a>
      {mayAct && status === 'open' && (
        <Command incidentId={id} verb="resolve">
          <button data-confirm="Resolve this incident? Changes that wait for approval will be withdrawn.">
            Resolve
          </button>
        </Command>
      )}
    </div>
  );
}
