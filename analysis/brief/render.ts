import type { Brief } from '../../domain/brief.ts';
import type { Evidence } from '../../domain/evidence.ts';
import { oneLine } from '../../domain/text.ts';
import { layOut } from './layout.ts';
import type { Line } from './phrases.ts';

/** The brief for a terminal, without a final newline. With `evidence`, each citation is spelled out below. */
export function renderText(brief: Brief, options: { evidence?: boolean } = {}): string {
  const paragraphs = layOut(brief).map((lines) => lines.map(textLine));
  if (options.evidence && brief.evidence.length > 0) {
    paragraphs.push(['Evidence:', ...brief.evidence.flatMap(evidenceLines)]);
  }
  return paragraphs.map((lines) => lines.join('\n')).join('\n\n');
}

/** The brief as Markdown. It never holds a raw log line, so it may enter Temporal's history. */
export function renderMarkdown(brief: Brief): string {
  const lines = layOut(brief).flat();
  const inList = (index: number): boolean => lines[index]?.style === 'bullet';
  return lines
    .map((line, index) => markdownLine(line) + (inList(index) && inList(index + 1) ? '\n' : '\n\n'))
    .join('')
    .trimEnd();
}

function textLine({ label, text, citations }: Line): string {
  return oneLine(`${label === null ? '-' : `${label}:`} ${text}${cite(citations)}`);
}

function evidenceLines({ id, digest, source, query, link }: Evidence): string[] {
  const details = [`${source}: ${query}`, ...(link === null ? [] : [link])];
  return [oneLine(`[${id}] ${digest}`), ...details.map((detail) => `    ${oneLine(detail)}`)];
}

function markdownLine({ style, label, text, citations, link }: Line): string {
  if (link) return `**${label}:** [${escapeMarkdown(link.text)}](<${link.url.replace(/[\\<>]/g, '\\$&')}>)`;
  const [words, cited] = [escapeMarkdown(text), escapeMarkdown(cite(citations))];
  if (label === null) return `- ${words.replace(/^(\d*)([-+.)])/, '$1\\$2')}${cited}`;
  return style === 'headline' ? `**${label}: ${words}**${cited}` : `**${label}:** ${words}${cited}`;
}

function cite(ids: string[]): string {
  return ids.length > 0 ? ` ${ids.map((id) => `[${id}]`).join('')}` : '';
}

/** Besides markup, this breaks up what renderers turn into links unasked: `://`, `www.` and `@`. */
export function escapeMarkdown(text: string): string {
  return text.replace(/[\\`*_[\]<>&~|#$@]|:(?=\/\/)|(?<=www)\./gi, '\\$&');
}
