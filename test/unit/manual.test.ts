import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import MarkdownIt from 'markdown-it';
import { renderReference } from '../../scripts/reference.ts';

const read = (file) => readFileSync(file, 'utf8');
const below = (folder) => readdirSync(folder, { recursive: true }).map((file) => join(folder, file));
const tokens = (page) => new MarkdownIt({ html: true }).parse(read(page), {});

const docs = below('docs').filter((file) => file.endsWith('.md'));
const pages = ['README.md', 'CONTRIBUTING.md', 'examples/shop/README.md', ...docs];

/** As GitHub makes them from headings. */
function anchors(page) {
  return tokens(page)
    .filter((_, at, all) => all[at - 1]?.type === 'heading_open')
    .map(({ content }) =>
      content
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
}

/** Those within the repository, as paths from its root. */
function links(page) {
  return tokens(page)
    .flatMap(({ children }) => children ?? [])
    .map((token) => token.attrGet('href') ?? token.attrGet('src'))
    .filter((link) => link && !/^https?:/.test(link))
    .map((link) => (link.startsWith('#') ? page + link : join(dirname(page), link)));
}

function isBroken(link) {
  const [file, anchor] = link.split('#');
  return !existsSync(file) || (anchor !== undefined && !anchors(file).includes(anchor));
}

test('docs/reference.md is what `npm run docs:reference` writes', () => {
  expect(read('docs/reference.md')).toBe(renderReference());
});

test.each(pages)('each link in %s leads to a file and a heading that exist', (page) => {
  expect(links(page).filter(isBroken)).toEqual([]);
});

test('the README links to every page', () => {
  const linked = links('README.md').map((link) => link.split('#')[0]);
  expect(docs.filter((page) => !linked.includes(page))).toEqual([]);
});

test('each page that the code names exists', () => {
  const folders =
    'activities analysis api bench cli config connectors db deploy domain examples model scripts signals workers workflows';
  const files = ['docker-compose.yml', ...folders.split(' ').flatMap(below)];
  const named = files
    .filter((file) => /\.(tsx?|mjs|ya?ml|txt)$/.test(file))
    .flatMap((file) => read(file).match(/(?<![\w/])docs\/[\w/-]+\.md(?:#[\w-]+)?/g) ?? []);
  expect(named).not.toEqual([]);
  expect(named.filter(isBroken)).toEqual([]);
});
