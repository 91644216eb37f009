import type { VNode } from 'preact';
import type { Moment } from '../../analysis/timeline.ts';
import { groupBy } from '../../domain/group-by.ts';
import { describeSubject } from '../../domain/incident.ts';
import type { IncidentDetail } from '../../domain/incident-detail.ts';
import { count } from '../../domain/text.ts';
import { Badge, Drawer, Fact, OutsideLink, Section, StatusBadge } from './elements.tsx';
import { capitalised, formatDay, exactTime, fullTime, incidentPath, webUrl } from './format.ts';

/** A storm can bring thousands. The API has more. */
const MAX_LISTED = 50;

export function Timeline({ moments }: { moments: Moment[] }): VNode {
  const days = groupBy(moments, ({ time }) => formatDay(Date.parse(time)));
  return (
    <Section
      id="timeline"
      title="Timeline"
      note={days.size === 1 ? `${[...days.keys()].join()}, UTC` : 'UTC'}
    >
      {[...days].map(([day, ofDay]) => (
        <>
          {days.size > 1 && <h3 class="muted small">{day}</h3>}
          <ol class="plain timeline">
            {ofDay.map(({ time, kind, text }) => (
              <li class={`at-${kind}`}>
                <time dateTime={time}>{exactTime(Date.parse(time))}</time>
                <span>{text}</span>
              </li>
            ))}
          </ol>
        </>
      ))}
    </Section>
  );
}

export function Alerts({ alerts, alertCount }: IncidentDetail): VNode {
  const shown = alerts.slice(0, MAX_LISTED);
  return (
    <Drawer
      id="alerts"
      title="Alerts"
      note={
        alertCount > shown.length
          ? `the first ${shown.length} of ${count(alertCount, 'alert')}`
          : String(alertCount)
      }
    >
      <div class="items">
        {shown.map(({ name, status, summary, source, startsAt, endsAt, labels, annotations, url }) => (
          <details open={alertCount === 1}>
            <summary>
              <Badge tone={status === 'firing' ? 'bad' : 'good'}>{capitalised(status)}</Badge>
              <span>{summary ? `${name}: ${summary}` : name}</span>
            </summary>
            <dl class="facts small">
              <Fact name="From">
                <OutsideLink href={url}>{source}</OutsideLink>
              </Fact>
              <Fact name="Began">{fullTime(startsAt)}</Fact>
              {status === 'resolved' && endsAt && <Fact name="Ended">{fullTime(endsAt)}</Fact>}
              {[...Object.entries(labels), ...Object.entries(annotations)].map(([key, value]) => (
                <Fact name={key}>
                  {!/\s/.test(value) && webUrl(value) ? (
                    <OutsideLink href={value}>{value}</OutsideLink>
                  ) : (
                    value
                  )}
                </Fact>
              ))}
            </dl>
          </details>
        ))}
      </div>
    </Drawer>
  );
}

export function Followers({ followers }: IncidentDetail): VNode {
  return (
    <Drawer id="followers" title="Same cause" note={count(followers.length, 'other incident')}>
      <ul class="plain items">
        {followers.slice(0, MAX_LISTED).map((follower) => (
          <li class="row spread">
            <a href={incidentPath(follower.id)}>{describeSubject(follower)}</a>
            <StatusBadge status={follower.status} />
          </li>
        ))}
        {followers.length > MAX_LISTED && <li class="muted">and {followers.length - MAX_LISTED} more</li>}
      </ul>
    </Drawer>
  );
}
