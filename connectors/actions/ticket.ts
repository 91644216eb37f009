import { describeSubject } from '../../domain/incident.ts';
import { clip, oneLine } from '../../domain/text.ts';
import type { Occasion } from './action.ts';

/** Jira takes 255 characters, and GitHub 256. */
const MAX_TITLE = 200;
/** Far more than a brief, and within both trackers' limits however it is encoded. */
const MAX_TEXT = 4000;
const MAX_LINES = 100;

/** What an issue says, as plain text. Its words come from alerts and logs, so no tracker may read them as markup. */
export function composeTicket({ incident, brief }: Occasion): { title: string; lines: string[] } {
  const text = brief || incident.summary || 'There was no brief yet.';
  return {
    title: clip(oneLine(describeSubject(incident)), MAX_TITLE),
    lines: [
      ...clip(text, MAX_TEXT).split('\n', MAX_LINES).map(oneLine),
      '',
      `Began at ${incident.startedAt}`,
    ],
  };
}
