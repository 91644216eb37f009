import { DAY, HOUR, MINUTE, toIso } from '../../domain/time.ts';

/** The link as a browser will read it, if it is one to a web page. */
export function webUrl(link: string | null | undefined): string | undefined {
  const url = link && URL.canParse(link) ? new URL(link) : undefined;
  return url?.protocol === 'http:' || url?.protocol === 'https:' ? url.href : undefined;
}

export function incidentPath(id: string): string {
  return `/incidents/${encodeURIComponent(id)}`;
}

/** "2026-03-01 14:32:05 UTC". */
export function fullTime(time: string): string {
  return `${time.slice(0, 10)} ${time.slice(11, 19)} UTC`;
}

/** "14:32:05", in UTC. */
export function exactTime(time: number): string {
  return toIso(time).slice(11, 19);
}

/** "1 Mar 2026", in UTC. */
export function formatDay(time: number): string {
  return new Date(time).toLocaleDateString('en-GB', { dateStyle: 'medium', timeZone: 'UTC' });
}

/** "just now", "in 25 min", "3 h ago", and from a week on the date. */
export function fromNow(time: number, now: number): string {
  const gap = Math.abs(time - now);
  if (gap >= 7 * DAY) return formatDay(time);
  if (gap < MINUTE) return time > now ? 'in under a minute' : 'just now';
  const [unit, name] = gap < 2 * HOUR ? [MINUTE, 'min'] : gap < 2 * DAY ? [HOUR, 'h'] : [DAY, 'days'];
  const span = `${Math.floor(gap / unit)} ${name}`;
  return time > now ? `in ${span}` : `${span} ago`;
}

export function capitalised(text: string): string {
  return text.charAt(0).toUpperCase() + text.slice(1);
}
