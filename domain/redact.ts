import { storable } from './text.ts';

export type Redact = (text: string) => string;

const MASK = '<redacted>';

/** A shorter "secret" would mask ordinary words wherever they occur. */
const MIN_KNOWN_SECRET_LENGTH = 8;

const SECRET_NAME =
  'pass(?:word|wd|phrase)|pwd|secret|token|(?:api|access|private|secret|account|signing)[_-]?key|' +
  'authorization|cookie|credentials?|session[_-]?id|signature|ssn|cvv';
const SECRET_KEY = new RegExp(`(?:${SECRET_NAME})$`, 'i');

/** `hint` is a cheap test that spares most lines the dearer pattern. Every repeat is bounded or cannot backtrack. */
const RULES: { hint: RegExp; pattern: RegExp; mask: (match: string, ...groups: string[]) => string }[] = [
  {
    hint: /PRIVATE KEY/,
    pattern: /-----BEGIN [A-Z ]{0,20}PRIVATE KEY-----[^]*?(?:-----END [A-Z ]{0,20}PRIVATE KEY-----|$)/g,
    mask: () => MASK,
  },
  { hint: /eyJ/, pattern: /(?<![\w-])eyJ[\w-]{8,}\.[\w-]{4,}\.[\w-]*/g, mask: () => MASK },
  {
    hint: /bearer|basic/i,
    // Prose such as "basic information" has neither a digit nor a capital inside a word.
    pattern: /\b([Bb]earer|BEARER|Basic) (?=[\w+/.~-]{1,64}?[\dA-Z=])[\w+/.~-]{12,}=*/g,
    mask: (_, scheme) => `${scheme} ${MASK}`,
  },
  { hint: /@/, pattern: /(:\/\/[^\s:/@]{0,100}:)[^\s/]{1,300}@/g, mask: (_, user) => `${user}${MASK}@` },
  {
    hint: /[kptb][-_]|gh[ousr]_|xox|A[KS]IA|AIza|npm_|whsec_|hooks\.slack/,
    pattern:
      /\b(?:[sr]k[-_](?=[\w-]{0,64}\d)[\w-]{16,}|(?:gh[pousr]|github_pat|npm|whsec)_\w{20,}|sitrep_(?=\w{0,64}\d)\w{32,}|(?:glpat|xox[a-z]|xapp)-[\w-]{10,}|A[KS]IA[A-Z\d]{16}|AIza[\w-]{30,}|hooks\.slack\.com\/services\/[\w/]+)/g,
    mask: () => MASK,
  },
  // The rule below would mask only a header's first word: the name of an unknown scheme, or the first cookie.
  {
    hint: /authorization/i,
    pattern: /(authorization[=:][ \t]{0,3})[\w-]{1,30} (?=[\w+/.~-]{0,64}\d)[\w+/.~:-]{12,}=*/gi,
    mask: (_, name) => `${name}${MASK}`,
  },
  {
    hint: /cookie/i,
    pattern: /(cookie[=:][ \t]{0,3})[\w.-]{1,100}=[^\s,;}\]]*(?:; ?[\w.-]{1,100}=[^\s,;}\]]*){0,100}/gi,
    mask: (_, name) => `${name}${MASK}`,
  },
  {
    hint: new RegExp(SECRET_NAME, 'i'),
    pattern: new RegExp(
      `((?:${SECRET_NAME})\\\\?["']?[ \\t]{0,3}(?:=>|[=:])[ \\t]{0,3})` +
        `(?:(\\\\")(?:(?!\\\\").){0,2000}\\\\"|(["'])(?:\\\\.|(?!\\3)[^\\\\\\n]){0,2000}\\3|` +
        `(\\[)[^\\][\\n]{0,2000}\\]|(?:(?:bearer|basic|token) )?[^\\s,;&}\\]]+)`,
      'gi',
    ),
    mask: (_, name, escapedQuote, plainQuote, list) => {
      if (list) return `${name}[${MASK}]`;
      const quote = escapedQuote ?? plainQuote ?? '';
      return `${name}${quote}${MASK}${quote}`;
    },
  },
  {
    hint: /@/,
    pattern: /(?<![\w.+-])[\w.+-]{1,64}@(?:[a-z\d-]{1,63}\.){1,8}[a-z]{2,24}\b/gi,
    mask: () => '<email>',
  },
  {
    hint: /\d{4}[ -]?\d{4}/,
    pattern: /(?<![\w.-])[3-6]\d{3}(?:[ -]?\d){10,12}(?![\w-])/g,
    mask: (digits) => (passesLuhn(digits) ? '<card>' : digits),
  },
  { hint: /\d-\d\d-\d{4}/, pattern: /(?<![\w-])\d{3}-\d{2}-\d{4}(?![\w-])/g, mask: () => MASK },
  { hint: /\+[1-9]/, pattern: /(?<![\w+])\+[1-9](?:[ -]?\d){9,14}\b/g, mask: () => '<phone>' },
];

/** Most text has no hint at all, and one search shows that sooner than a dozen. */
const ANY_HINT = new RegExp(RULES.map(({ hint }) => hint.source).join('|'), 'i');

function passesLuhn(number: string): boolean {
  const digits = [...number.replace(/\D/g, '')].reverse().map(Number);
  const doubled = digits.map((digit, place) => (place % 2 ? digit * 2 - (digit > 4 ? 9 : 0) : digit));
  return doubled.reduce((sum, digit) => sum + digit) % 10 === 0;
}

/** Masks credentials and personal data by their shape, and also the given secrets and patterns. */
export function createRedactor(extra: { secrets?: string[]; patterns?: RegExp[] } = {}): Redact {
  // Longest first, or a secret that is part of another would leave the rest of that one standing.
  const secrets = (extra.secrets ?? [])
    .filter((secret) => secret.length >= MIN_KNOWN_SECRET_LENGTH)
    .sort((a, b) => b.length - a.length);
  return (original) => {
    let text = storable(original);
    for (const secret of secrets) text = text.replaceAll(secret, MASK);
    for (const pattern of extra.patterns ?? []) text = text.replace(pattern, MASK);
    if (!ANY_HINT.test(text)) return text;
    for (const { hint, pattern, mask } of RULES) if (hint.test(text)) text = text.replace(pattern, mask);
    return text;
  };
}

/** Redacts every string in a JSON value, and the whole of any below a key that marks a secret. */
export function redactDeep<Value>(value: Value, redact: Redact): Value {
  if (typeof value === 'string') return redact(value) as Value;
  if (Array.isArray(value)) return value.map((item: unknown) => redactDeep(item, redact)) as Value;
  if (typeof value !== 'object' || value === null) return value;
  return Object.fromEntries(
    Object.entries(value).map(([key, item]: [string, unknown]) => [
      storable(key),
      redactDeep(item, SECRET_KEY.test(key) ? () => MASK : redact),
    ]),
  ) as Value;
}
