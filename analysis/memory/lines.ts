import type { Brief } from '../../domain/brief.ts';
import type { Memory, RunbookLink, SeenBefore } from '../../domain/memory.ts';
import { clip, count, oneLine } from '../../domain/text.ts';
import { DAY, HOUR, MINUTE } from '../../domain/time.ts';
import { type Line, named } from '../brief/phrases.ts';

const MAX_FIX = 80;

/** The best memory, the alert's own runbook and the folder's best, to keep the brief to one screen. The rest are in its JSON. */
export function suggestionLines({ seenBefore = [], runbooks = [] }: Brief): Line[] {
  const shown = runbooks.slice(0, runbooks[0]?.path === null ? 2 : 1);
  return [...seenBefore.slice(0, 1).map(seenLine), ...shown.map(runbookLine)];
}

function seenLine(seen: SeenBefore): Line {
  const fix = seen.fix === null ? '' : ` Fix: ${clip(seen.fix, MAX_FIX).replace(/(?<![.!?…])$/, '.')}`;
  const text = oneLine(`${ageInWords(seen.ageMs)} ago, ${causeInWords(seen)}.${fix} Matched on ${seen.why}.`);
  return { style: 'labelled', label: 'Seen before', text, citations: [] };
}

function runbookLine({ title, path, url }: RunbookLink): Line {
  return {
    style: 'labelled',
    label: 'Runbook',
    text: oneLine(`${title}: ${url ?? path}`),
    citations: [],
    ...(url !== null && { link: { text: oneLine(title), url } }),
  };
}

export function causeInWords({ cause, confirmedBy }: Memory): string {
  if (cause === null) return confirmedBy ? 'a false alarm (confirmed)' : 'cause never found';
  return confirmedBy ? `caused by ${named(cause)} (confirmed)` : `${named(cause)} suspected (unconfirmed)`;
}

function ageInWords(ageMs: number): string {
  if (ageMs >= 2 * DAY) return count(Math.round(ageMs / DAY), 'day');
  if (ageMs >= 2 * HOUR) return count(Math.round(ageMs / HOUR), 'hour');
  return count(Math.max(1, Math.round(ageMs / MINUTE)), 'minute');
}
