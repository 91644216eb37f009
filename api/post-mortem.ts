import { escapeMarkdown, renderMarkdown } from '../analysis/brief/render.ts';
import type { Evidence } from '../domain/evidence.ts';
import type { Action } from '../domain/gate.ts';
import { notesAboveBrief, describeSubject } from '../domain/incident.ts';
import { oneLine } from '../domain/text.ts';
import { fullTime, webUrl } from './console/format.ts';
import type { Story } from './story.ts';

const plain = (text: string): string => escapeMarkdown(oneLine(text));

/** The facts of an incident as Markdown, to start a post-mortem from. Like a brief, it holds no raw log line. */
export function postMortem({ incident, timeline, calls }: Story, pageUrl: string | null): string {
  const { brief, actions, status, severity, startedAt, closedAt, summary } = incident;
  const facts = [
    `- Status: ${status}`,
    `- Severity: ${severity}`,
    `- Began: ${fullTime(startedAt)}`,
    ...(closedAt ? [`- Closed: ${fullTime(closedAt)}`] : []),
    ...(summary ? [`- Summary: ${plain(summary)}`] : []),
    ...(calls.path && calls.path.length > 1
      ? [`- Path to the suspect: ${plain(calls.path.join(' → '))}`]
      : []),
    `- Incident: ${linked(incident.id, pageUrl)}`,
  ];
  const moments = timeline.map(({ time, text }) => `| ${fullTime(time)} | ${plain(text)} |`);
  const blocks = [
    `# ${plain(describeSubject(incident))}`,
    facts.join('\n'),
    ...section('Brief', [
      brief ? [...notesAboveBrief(incident), renderMarkdown(brief)].join('\n\n') : 'There is no brief yet.',
    ]),
    ...section(
      'Timeline',
      moments.length > 0 ? ['| Time | What happened |', '| --- | --- |', ...moments] : [],
    ),
    ...section('Changes', actions.flatMap(actionLines)),
    ...section('Evidence', brief?.evidence.flatMap(evidenceLines) ?? []),
  ];
  return `${blocks.join('\n\n')}\n`;
}

function section(heading: string, lines: string[]): string[] {
  return lines.length > 0 ? [`## ${heading}`, lines.join('\n')] : [];
}

function actionLines({ title, status, why, result, recovery }: Action): string[] {
  const details = [`Why: ${why}`, result && `Result: ${result}`, recovery && `Afterwards: ${recovery.text}`];
  return [
    `- **${plain(title)}** (${status.replace('_', ' ')})`,
    ...details.flatMap((detail) => (detail ? `  - ${plain(detail)}` : [])),
  ];
}

function evidenceLines({ id, digest, source, query, link }: Evidence): string[] {
  return [`- ${plain(`[${id}] ${digest}`)}`, `  - From ${linked(source, link)}: ${plain(query)}`];
}

function linked(text: string, link: string | null): string {
  const url = webUrl(link)?.replace(/[\\<>\s]/g, encodeURIComponent);
  return url ? `[${plain(text)}](<${url}>)` : plain(text);
}
