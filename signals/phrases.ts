/** Up to three words, within the clause. Every gap is bounded, so matching is linear. */
const GAP = '(?:[\\w/-]{1,40} ){0,3}';
/** How far back a negation reaches. */
const REACH = 60;
const NEGATED =
  /\b(?:not|no|never|without|nothing|none|neither|nor|hardly|zero|0|rather than|instead of|avoid\w{0,3})(?: (?!but |so |and |just |because |until )[\w-]{1,20}){0,4} $/;
/** These only look like negations: "why not…", "can you not just…". */
const NOT_A_NEGATION = /\b(?:why (?:\w+ )?not|(?:can|could|will|would) not (?:you|i|we)|if not) /g;

/**
 * A vocabulary. Each phrase is a regular expression over whole words of `normaliseText`, in which `~ ` skips up to three
 * words, `<` is the start of a clause and `>` its end.
 */
export function phrases(...sources: string[]): RegExp {
  const source = sources
    .join('|')
    .replaceAll('~ ', GAP)
    .replace(/\((?!\?)/g, '(?:')
    .replace(/(?<!\?)</g, '(?<=^ |[.?] )')
    .replaceAll('>', '(?=$| [.?])');
  // Opening with a plain space lets the engine skip from word to word.
  return new RegExp(` (?:${source})(?![^ ])`, 'g');
}

/** The first phrase in the words that is not negated, and that `unless` does not find just before it. */
export function findPhrase(vocabulary: RegExp, words: string, unless?: RegExp): string | undefined {
  vocabulary.lastIndex = 0;
  for (let match = vocabulary.exec(words); match; match = vocabulary.exec(words)) {
    const before = words.slice(Math.max(0, match.index - REACH), match.index + 1);
    const phrase = match[0].trim();
    if (!isNegated(before, phrase) && !unless?.test(before)) return phrase;
  }
  return undefined;
}

function isNegated(before: string, phrase: string): boolean {
  // A phrase with its own subject is a new statement: "no that is wrong".
  if (/\bno $/.test(before) && /^(?:i|you|this|that|it) /.test(phrase)) return false;
  return NEGATED.test(before.replace(NOT_A_NEGATION, ''));
}

const CLAUSE_MARKS = '.,;:!?\n( ';
const CONTRACTIONS = new Map([
  ...['do', 'does', 'did', 'is', 'are', 'was', 'were', 'has', 'have', 'had', 'could', 'would', 'should'].map(
    (verb): [string, string] => [`${verb}nt`, `${verb} not`],
  ),
  ...['that', 'what', 'there', 'here'].map((word): [string, string] => [`${word}s`, `${word} is`]),
  ...Object.entries({
    cant: 'can not',
    cannot: 'can not',
    wont: 'will not',
    aint: 'is not',
    im: 'i am',
    ive: 'i have',
    youre: 'you are',
    youve: 'you have',
    its: 'it is',
    lets: 'let us',
    wanna: 'want to',
    gonna: 'going to',
    u: 'you',
    "i'd": 'i would',
    "i'll": 'i will',
    "we're": 'we are',
    "we'll": 'we will',
  }),
]);

/** Lower-case text as words, each after one space, with contractions spelt out and `.` or `?` between clauses. */
export function normaliseText(normalised: string): string {
  const pieces = normalised.match(/[a-z\d\u00c0-\u1fff][a-z\d\u00c0-\u1fff*#@$'/-]*|[.,;:!?\n(]+| - /g) ?? [];
  return ` ${pieces.map(normaliseWord).join(' ')}`;
}

function normaliseWord(piece: string): string {
  if (CLAUSE_MARKS.includes(piece.charAt(0))) return piece.includes('?') ? '?' : '.';
  const spelt = CONTRACTIONS.get(piece);
  return spelt ?? (piece.includes("'") ? normaliseWord(piece.replaceAll("'", '')) : piece);
}
