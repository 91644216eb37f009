import fc from 'fast-check';
import MarkdownIt from 'markdown-it';
import { h } from 'preact';
import { renderToString } from 'preact-render-to-string';
import { fromNow, webUrl } from '../../../api/console/format.ts';
import { IncidentPage } from '../../../api/console/incident-page.tsx';
import { postMortem } from '../../../api/post-mortem.ts';
import { DAY, HOUR, MINUTE } from '../../../domain/time.ts';
import { storyWith } from '../../support/console-story.ts';

const PIECES = [
  '<b>',
  '</pre>',
  '"',
  "'",
  '&lt;',
  '\n',
  '\n\n# ',
  '|',
  '`',
  '*',
  '[x](y)',
  '![',
  '>',
  ' ',
  'a',
  'http://x.example',
];
const awkward = fc
  .array(fc.constantFrom(...PIECES), { maxLength: 6 })
  .map((pieces) => `x${pieces.join('')}x`);
const tagsOf = (html: string) => html.match(/<\/?\w+/g);

function pageOf(text: string, link: string | null = null) {
  const principal = { name: text, role: 'admin' } as const;
  return renderToString(
    h(IncidentPage, { principal, story: storyWith(text, link), stamp: '', offered: [], hasModel: true }),
  );
}

test('no text changes the elements of a page', () => {
  const plain = tagsOf(pageOf('x'));
  fc.assert(
    fc.property(awkward, (text) => void expect(tagsOf(pageOf(text))).toEqual(plain)),
    { numRuns: 40 },
  );
});

test('no text changes the structure of the export', () => {
  const rendered = (text: string) =>
    new MarkdownIt({ html: true, linkify: true }).render(postMortem(storyWith(text), null));
  const plain = tagsOf(rendered('x'));
  expect(plain).toContain('<table');
  fc.assert(
    fc.property(
      awkward,
      (text) => void expect(tagsOf(rendered(text).replace(/<\/?a\b[^>]*>/g, ''))).toEqual(plain),
    ),
  );
});

test('the export of a closed incident says that its brief is older', () => {
  const story = storyWith('x');
  Object.assign(story.incident, { status: 'resolved', closedAt: '2026-03-03T15:00:00.000Z' });
  expect(postMortem(story, null)).toContain('## Brief\n\nResolved at 2026-03-03 15:00 UTC. The brief below');
});

test('a page has nothing that the content security policy would block', () => {
  expect(pageOf('x')).not.toMatch(/ style=| on\w+=|<style|<script(?![^>]* src="\/)|src="(?!\/)/);
});

test.each([
  'javascript:go()',
  ' JaVa\tScript:go()',
  'data:text/html,x',
  '//x.example',
  'file:///etc',
  '/auth/sign-out',
])('%j is never a link', (link) => {
  expect(webUrl(link)).toBeUndefined();
  expect(pageOf('x', link)).not.toContain('class="outside"');
  expect(postMortem(storyWith('x', link), null)).not.toContain('](');
});

test('a web link is live on the page, and whole in the export', () => {
  const link = 'https://grafana.example/explore?q=rate(a[5m]) > 1#x)';
  expect(pageOf('x', link)).toContain(`href="${webUrl(link)}"`);
  const [, href] = /href="(.*?)"/.exec(new MarkdownIt().render(postMortem(storyWith('x', link), null)))!;
  expect(decodeURI(href!)).toBe(link);
});

test.each([
  [-5000, 'just now'],
  [30_000, 'in under a minute'],
  [25.5 * MINUTE, 'in 25 min'],
  [-3 * HOUR, '3 h ago'],
  [-2 * DAY, '2 days ago'],
  [-8 * DAY, '1 Mar 2026'],
])('%d ms from now is "%s"', (offset, words) => {
  const now = Date.UTC(2026, 2, 9);
  expect(fromNow(now + offset, now)).toBe(words);
});
