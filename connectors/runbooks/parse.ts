import { posix } from 'node:path';
import MarkdownIt from 'markdown-it';
import { parse as parseYaml } from 'yaml';
import { z } from 'zod';
import { searchTerms } from '../../analysis/memory/words.ts';
import { InputError, errorMessage } from '../../domain/errors.ts';
import { explainIssues } from '../../domain/validation.ts';
import type { Runbook, Section } from '../../domain/runbook.ts';
import { clip } from '../../domain/text.ts';

const MAX_FRONT_MATTER = 16_000;
const MAX_HEADING = 500;

// Only headings need their inline markup read, which is most of the cost of parsing.
const blocks = new MarkdownIt({ html: true }).disable(['inline', 'text_join']);
const inlines = new MarkdownIt({ html: true });

const List = z
  .union(
    [z.string().transform((text) => text.split(',')), z.array(z.string())],
    'expected a name or a list of names',
  )
  .transform((names) => names.map((name) => name.trim()).filter(Boolean));

const FrontMatter = z.object({
  title: z.string().optional(),
  alerts: List.default([]),
  services: List.default([]),
  labels: z.record(z.string(), List, 'expected lines such as "team: payments"').default({}),
});

const SPELLINGS = new Map([
  ['alert', 'alerts'],
  ['alertname', 'alerts'],
  ['service', 'services'],
]);

export function parseRunbook(path: string, text: string): Runbook {
  const lines = text.trimStart().split('\n');
  const isFence = (line: string): boolean => line.trimEnd() === '---';
  const end = isFence(lines[0] ?? '') ? lines.findIndex((line, index) => index > 0 && isFence(line)) : -1;
  const { title, alerts, services, labels } = parseFrontMatter(
    path,
    lines.slice(1, Math.max(0, end)).join('\n'),
  );
  const sections = splitSections(lines.slice(end + 1));
  const wanted = Object.entries({ ...labels, service: [...(labels.service ?? []), ...services] })
    .filter(([, values]) => values.length > 0)
    .map(([name, values]) => [name.toLowerCase(), values.map((value) => value.toLowerCase())] as const);
  const hasOneTop = sections.filter(({ heading, parents }) => heading && parents.length === 0).length === 1;
  return {
    path,
    title: title || (hasOneTop && sections[1]?.heading) || posix.parse(path).name,
    alerts,
    labels: new Map(wanted),
    sections,
  };
}

function parseFrontMatter(path: string, text: string): z.output<typeof FrontMatter> {
  const refuse = (why: string): InputError => new InputError(`${path}: front matter: ${why}`);
  if (text.length > MAX_FRONT_MATTER) throw refuse(`longer than ${MAX_FRONT_MATTER} characters`);
  let values: unknown;
  try {
    // Every value is a name: `tier: 1` and `paged: no` mean those very letters.
    values = parseYaml(`\n${text}`, { schema: 'failsafe', logLevel: 'error' });
  } catch (error) {
    throw refuse(errorMessage(error).split(':\n')[0] ?? '');
  }
  const entries = Object.entries(typeof values === 'object' ? (values ?? {}) : {})
    .filter(([, value]) => value !== '')
    .map(([key, value]: [string, unknown]) => [SPELLINGS.get(key.toLowerCase()) ?? key.toLowerCase(), value]);
  const { data, error } = FrontMatter.safeParse(Object.fromEntries(entries));
  if (error) throw refuse(explainIssues(error.issues));
  return data;
}

function splitSections(lines: string[]): Section[] {
  const tokens = blocks.parse(lines.join('\n'), {});
  const headings = tokens.flatMap(({ type, tag, map }, index) =>
    type === 'heading_open' && map
      ? [{ tag, line: map[0], heading: plain(tokens[index + 1]?.content ?? '') }]
      : [],
  );
  const words = (from: number, to?: number): string =>
    ` ${searchTerms(lines.slice(from, to).join('\n')).join(' ')} `;
  const anchorOf = anchors();
  let above: typeof headings = [];
  return [
    { heading: '', parents: [], anchor: '', words: words(0, headings[0]?.line) },
    ...headings.map((one, index) => {
      const parents = above.filter(({ tag }) => tag < one.tag);
      above = [...parents, one];
      return {
        heading: one.heading.trim(),
        parents: parents.map(({ heading }) => heading),
        anchor: anchorOf(one.heading),
        words: words(one.line, headings[index + 1]?.line),
      };
    }),
  ];
}

/** A heading as it reads once drawn. */
function plain(markdown: string): string {
  return (inlines.parseInline(clip(markdown, MAX_HEADING), {})[0]?.children ?? [])
    .map(({ type, content }) => (type === 'text' || type === 'code_inline' ? content : ''))
    .join('');
}

/** GitHub's anchors: lower case, no punctuation, hyphens for spaces, and a number after a repeat. */
function anchors(): (heading: string) => string {
  const repeats = new Map<string, number>();
  return (heading) => {
    const base = heading
      .toLowerCase()
      .replace(/[^\p{L}\p{M}\p{Nd}\p{Nl}\p{Pc} -]/gu, '')
      .replaceAll(' ', '-');
    let anchor = base;
    while (repeats.has(anchor)) {
      const next = (repeats.get(base) ?? 0) + 1;
      repeats.set(base, next);
      anchor = `${base}-${next}`;
    }
    repeats.set(anchor, 0);
    return anchor;
  };
}
