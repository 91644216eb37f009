import { oneLine, storable } from '../../../domain/text.ts';

// Every word that reaches Slack passes through here. Only a `url` can make a link, and nothing a mention.

/** Slack's limit for the text of a section. */
export const MAX_SECTION = 3000;
const ZERO_WIDTH_SPACE = '\u200b';

/** Slack must make nothing of a message's text by itself. An edit has other defaults than a post. */
export const AS_WRITTEN = { parse: 'none', link_names: false };

export type Span = string | { bold: string } | { label: string; url: string | null };
export type Row = Span[];

export interface Mrkdwn {
  type: 'mrkdwn';
  text: string;
  /** Or Slack would itself turn `@here`, `#general` and bare addresses into links. */
  verbatim: true;
}

export type Block =
  | { type: 'section'; text: Mrkdwn }
  | { type: 'context'; elements: Mrkdwn[] }
  | { type: 'actions'; elements: object[] };

const ENTITIES = new Map([
  ['&', '&amp;'],
  ['<', '&lt;'],
  ['>', '&gt;'],
]);

/** mrkdwn has no escape for its own signs, and the `<*>` of a log pattern would turn text bold. */
const LOOKALIKES = new Map([
  ['*', '∗'],
  ['~', '∼'],
  ['`', 'ˋ'],
]);

export function section(rows: Row[], room: number): Block {
  return { type: 'section', text: mrkdwn(fitted(rows, room)) };
}

export function smallPrint(row: Row, room: number): Block {
  return { type: 'context', elements: [mrkdwn(fitted([row], room))] };
}

/** Shows every sign as it is, but for a backtick. */
export function codeBlock(text: string, room: number): Block {
  const fence = '```';
  const inner = escaped(text.replaceAll('`', '\\u0060'), room - 2 * fence.length);
  return { type: 'section', text: mrkdwn(fence + inner + fence) };
}

/** One line that stays text, and takes at most `room` characters once it is escaped. */
export function plain(text: string, room = MAX_SECTION): string {
  return escaped(
    text.replace(/[*~`]/g, (sign) => LOOKALIKES.get(sign) ?? ''),
    room,
  );
}

function escaped(text: string, room: number): string {
  // The bars keep the spaces at either end. The zero-width spaces are for clients that find links themselves.
  const line = oneLine(`|${storable(text.slice(0, room + 1))}|`)
    .slice(1, -1)
    .replace(/@|:(?=\/\/)|www(?=\.)/gi, `$&${ZERO_WIDTH_SPACE}`);
  const whole = line.replace(/[&<>]/g, (sign) => ENTITIES.get(sign) ?? '');
  if (text.length <= room && renderedSize(whole) <= room) return whole;

  // Cut where it is measured, and then drop what is left of an escape, an entity or a surrogate pair.
  const start = JSON.stringify(whole).slice(1, Math.min(room, renderedSize(whole) + 1));
  const kept = start.replace(/\\(.?)/g, '$1').replace(/&[a-z]{0,3}$|[\ud800-\udbff]$/, '');
  return `${kept}…`;
}

/** As it is sent, since the limit on a whole message seems to count that. */
function renderedSize(text: string): number {
  return JSON.stringify(text).length - 2;
}

/** When the rows do not fit, the links go first, and then the ends of the longest rows. */
function fitted(rows: Row[], room: number): string {
  const whole = (withLinks: boolean): string[] =>
    rows.map((row) => row.map((span) => drawn(span, MAX_SECTION + 1, withLinks)).join(''));
  const linked = whole(true).join('\n');
  if (renderedSize(linked) <= room) return linked;

  const share = fairShare(whole(false).map(renderedSize), room - renderedSize('\n') * (rows.length - 1));
  return rows.map((row) => cut(row, share)).join('\n');
}

/** The most that any one may take, so that together they take no more than `room`. */
function fairShare(sizes: number[], room: number): number {
  let left = room;
  for (const [index, size] of [...sizes].sort((a, b) => a - b).entries()) {
    const share = Math.floor(left / (sizes.length - index));
    if (size > share) return share;
    left -= size;
  }
  return room;
}

function cut(row: Row, room: number): string {
  let text = '';
  for (const span of row) {
    const whole = drawn(span, room + 1, false);
    const left = room - renderedSize(text);
    if (renderedSize(whole) > left) return text + (left >= '*…*'.length ? drawn(span, left, false) : '');
    text += whole;
  }
  return text;
}

function drawn(span: Span, room: number, withLinks: boolean): string {
  if (typeof span === 'string') return plain(span, room);
  if ('bold' in span) return `*${plain(span.bold.trim(), room - 2)}*`;
  const label = plain(span.label, room);
  const url = withLinks && linkAddress(span.url);
  return url ? `<${url}|${label}>` : label;
}

function linkAddress(url: string | null): string | undefined {
  if (url === null || !URL.canParse(url)) return undefined;
  const { protocol, href, username, password } = new URL(url);
  if (!['http:', 'https:'].includes(protocol) || username || password) return undefined;
  return href.replace(/[<>|]/g, encodeURIComponent).replaceAll('&', '&amp;');
}

function mrkdwn(text: string): Mrkdwn {
  // Slack refuses an empty text.
  return { type: 'mrkdwn', text: text || ' ', verbatim: true };
}
