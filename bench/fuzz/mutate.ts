import { pickFragment } from './fragments.ts';
import type { Random } from '../../domain/random.ts';

/** Enough to overflow the stack of whatever follows it by recursion. */
const DEEP = 20_000;
const ODD_VALUES = [
  ...[
    'null',
    'true',
    '0',
    '-1',
    '1e999',
    '1e308',
    '9007199254740993',
    '0.5',
    '[]',
    '{}',
    '[null]',
    '[[]]',
    '""',
    '" "',
  ],
  ...['"__proto__"', '"constructor"', '{"__proto__":1}', '{"toString":1}', '"\\u0000"', '"\\ud800"', '"%"'],
  ...['"http://["', '"0000-00-00T00:00:00Z"', '"9998-12-31T23:59:60-23:59"', '99999999999999'],
  ...['&a [*a]', '&b {x: *b}', '*none', '!!binary AA==', '!!set {a}', '{<<: 1}', '${UNSET}'],
  '['.repeat(DEEP) + ']'.repeat(DEEP),
  `${'{"a":'.repeat(DEEP)}1${'}'.repeat(DEEP)}`,
];
const ODD_CHARACTERS = [...'\0\r\n\t "\'\\,;:{}[]#-%é\u001b\ufeff\u2028😀', '\ud800'];
/** A JSON string, a flat list or object, or a bare word. */
const TOKEN = /"(?:[^"\\\n]|\\.)*"|[\w.+-]+/g;
const FLAT = /\{[^{}]*\}|\[[^[\]]*\]/g;

/** A seed with up to three changes, most of which keep its syntax, so that they reach past the first check. */
export function mutate(seed: string, expressions: string[][][], random: Random): Buffer {
  let text = seed;
  for (let left = 1 + random.below(3); left > 0 && text.length < DEEP; left--) {
    const [from, to] = spanIn(text, random);
    const put = random.pick([
      () => random.pick(ODD_VALUES),
      () => random.pick(ODD_VALUES),
      () => JSON.stringify(pickFragment(random.pick(expressions), random).join('')),
      () => text.slice(...spanIn(text, random)),
      () => text.slice(from, to - 1) + random.pick(ODD_CHARACTERS) + text.slice(to - 1, to),
      () => '',
    ]);
    text = text.slice(0, from) + put() + text.slice(to);
  }
  const bytes = Buffer.from(text, random.below(20) ? 'utf8' : 'utf16le');
  if (!random.below(20)) bytes[random.below(bytes.length)] = random.below(256);
  return random.below(20) ? bytes : bytes.subarray(0, random.below(bytes.length));
}

/** One way to grow a seed to any size: by repeating a fragment, one of its own lines or a piece of it. */
export function pump(seed: string, expressions: string[][][], random: Random): (size: number) => Buffer {
  const [from, to] = spanIn(seed, random);
  const lineStart = seed.lastIndexOf('\n', from) + 1;
  const lineEnd = seed.indexOf('\n', from) + 1 || seed.length;
  const quoted = seed[from] === '"';
  const [lead = '', part = ''] = pickFragment(random.pick(expressions), random).map((text) =>
    quoted ? JSON.stringify(text).slice(1, -1) : text,
  );
  const inside = quoted ? from + 1 : from;
  const aimed: Growth = [seed.slice(0, inside) + lead, () => part, seed.slice(inside)];
  const line = (at: number): string =>
    seed.slice(lineStart, inside) + wordFor(at) + seed.slice(inside, lineEnd).replace(/\n?$/, '\n');
  const [before, repeated, after] = random.pick<Growth>([
    aimed,
    aimed,
    aimed,
    [seed.slice(0, lineStart) + lead, () => part, `!${seed.slice(lineStart)}`],
    [seed.slice(0, lineStart), line, seed.slice(lineStart)],
    [seed.slice(0, from), () => `${seed.slice(from, to)},`, seed.slice(from)],
  ]);
  return (size) => {
    let middle = '';
    for (let at = 0; middle.length < size; at++) middle += repeated(at);
    return Buffer.from(before + middle + after);
  };
}

type Growth = [before: string, repeated: (at: number) => string, after: string];

/** Letters only, since the miner takes words with digits for one and the same. */
function wordFor(at: number): string {
  return String(at).replace(/\d/g, (digit) => 'ghijklmnop'.charAt(Number(digit)));
}

function spanIn(text: string, random: Random): [number, number] {
  const matches = [...text.matchAll(random.below(4) ? TOKEN : FLAT)];
  if (matches.length === 0) return [0, text.length];
  const { index, 0: found } = random.pick(matches);
  return [index, index + found.length];
}
