import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Random } from '../../domain/random.ts';

const EXPRESSION =
  /(?<=[(=,:[!?&|>] ?|^ *)\/(?![*/])((?:\\.|\[(?:\\.|[^\]\\\n])*\]|[^/\\[\n])+)\/|String\.raw`([^`]+)`/gm;
const ATOM = /\(\?<?[=!:]|\(\?<\w+>|\$\{\w+\}|\{[\d,]+\}|\\.|\[(?:\\.|[^\]\\])*\]|./g;
const ONLY_STRUCTURE = /^(?:[(){^$*+?]|\\b)/;
const CHARACTERS = [...'aAxT10 \t\n.,:;-_/@"\'\\=+<>[]{}()$#|é\u001b'];
const MAX_ATOMS = 12;

/** The regular expressions written in these files and folders, each as the texts that its atoms match. */
export function expressionsIn(paths: string[]): string[][][] {
  return paths
    .flatMap((path) =>
      path.endsWith('.ts')
        ? [path]
        : readdirSync(path, { recursive: true }).map((name) => join(path, String(name))),
    )
    .filter((path) => path.endsWith('.ts'))
    .sort()
    .flatMap((path) => [...readFileSync(path, 'utf8').matchAll(EXPRESSION)])
    .map(([, literal, raw]) => (literal ?? raw ?? '').match(ATOM) ?? [])
    .map((atoms) => atoms.filter((atom) => !ONLY_STRUCTURE.test(atom)).map(textsFor))
    .filter((atoms) => atoms.length > 0);
}

/** None for the bar between alternatives. */
function textsFor(atom: string): string[] {
  if (atom === '|') return [];
  if (atom.length === 1) return [atom];
  const pattern = new RegExp(atom);
  const matching = CHARACTERS.filter((character) => pattern.test(character));
  return matching.length > 0 ? matching : [atom.slice(-1)];
}

/** Text that gets some way into an expression, cut in two: a lead, and a part to repeat after it. */
export function pickFragment(atoms: string[][], random: Random): [lead: string, part: string] {
  const starts = [0, ...atoms.flatMap((texts, at) => (texts.length === 0 ? [at + 1] : []))];
  const start = random.below(2) ? random.pick(starts) : random.below(atoms.length);
  const taken: string[] = [];
  for (const texts of atoms.slice(start, start + 1 + random.below(MAX_ATOMS))) {
    if (texts.length === 0) break;
    taken.push(random.pick(texts));
  }
  const cut = random.pick([0, taken.length - 1, random.below(taken.length)]);
  return [taken.slice(0, cut).join(''), taken.slice(cut).join('') || ' '];
}
