import { jsonExcess } from './json-size.ts';
import { MASK, RULES, SECRET_FLAG, SECRET_KEY, SECRET_VARIABLE } from './redact-rules.ts';
import { storable, withoutColours } from './text.ts';
import { isRecord } from './validation.ts';

export type Redact = (text: string) => string;

/** A shorter "secret" would mask ordinary words wherever they occur. */
const MIN_KNOWN_SECRET_LENGTH = 8;
/** Layers of JSON and URL-encoding around one secret. */
const MAX_WRAPPINGS = 4;

/** Most text has no hint at all, and one search shows that sooner than a dozen. */
const ANY_HINT = new RegExp(RULES.map(({ hint }) => hint.source).join('|'), 'i');
const IS_ENCODED = /%[2-7][\da-f]|\\u00[2-7][\da-f]|&quot;|&#\d\d;/i;
const QUOTED = /(?<!\\)"(?:[^"\\\n]|\\.){0,4000}"/g;
const fromHex = (_: string, url?: string, escape?: string): string =>
  String.fromCharCode(parseInt(url ?? escape ?? '', 16));
/** A space comes last, since it would end a value that has one in it. */
const DECODERS: ((text: string) => string)[] = [
  (text) => text.replace(/%(?!20)([2-7][\da-f])|\\+u00([2-7][\da-f])/gi, fromHex),
  (text) =>
    text.replace(/&quot;|&#([3-9]\d);/g, (_, code?: string) => String.fromCharCode(Number(code ?? 34))),
  (text) => text.replace(/%20|(?<=\S)\+(?=[^\s\d])/g, ' '),
];

/**
 * Masks credentials and personal data by their shape, and also the given secrets and patterns. Colours are dropped.
 * Encoded text is decoded only where that shows a secret, and JSON stays JSON.
 */
export function createRedactor(extra: { secrets?: string[]; patterns?: RegExp[] } = {}): Redact {
  // Longest first, or a secret that is part of another would leave the rest of that one standing.
  const secrets = (extra.secrets ?? [])
    .filter((secret) => secret.length >= MIN_KNOWN_SECRET_LENGTH)
    .sort((a, b) => b.length - a.length);

  function redact(original: string, wrappings: number): string {
    let text = withoutColours(original);
    for (const secret of secrets) text = text.replaceAll(secret, MASK);
    for (const pattern of extra.patterns ?? []) text = text.replace(pattern, MASK);
    const mayUnwrap = wrappings < MAX_WRAPPINGS;
    const isEncoded = mayUnwrap && IS_ENCODED.test(text);
    if (!isEncoded && !ANY_HINT.test(text) && !(secrets.length > 0 && text.includes('\\'))) return text;

    const json = mayUnwrap ? jsonAtEnd(text) : undefined;
    if (json) {
      const safe = JSON.stringify(redactJson(json.value, (inner) => redact(inner, wrappings + 1)));
      const lead = text.slice(0, json.at);
      // What stands before it may name the whole as a secret.
      if (byShape(`${lead}{`).endsWith('{'))
        return (
          redact(lead, wrappings + 1) + (safe === JSON.stringify(json.value) ? text.slice(json.at) : safe)
        );
    }

    if (mayUnwrap && text.includes('\\"'))
      text = text.replace(QUOTED, (quoted) => inQuotes(quoted, (inner) => redact(inner, wrappings + 1)));
    text = byShape(text);
    let decoded = text;
    for (const decode of isEncoded ? DECODERS : []) {
      const next = decode(decoded);
      if (next === decoded) continue;
      decoded = redact(next, wrappings + 1);
      if (decoded !== next) return decoded;
    }
    return text;
  }

  return (text) => redact(storable(text), 0);
}

function byShape(original: string): string {
  let text = original;
  for (const { hint, pattern, mask } of RULES)
    if (hint.test(text)) text = text.replace(pattern, mask as () => string);
  return text;
}

/** A string in logfmt may hold JSON, with a layer of backslashes that hides its keys. */
function inQuotes(quoted: string, redact: Redact): string {
  if (!quoted.includes('\\"')) return quoted;
  try {
    const inner = JSON.parse(quoted) as string;
    const safe = redact(inner);
    return safe === inner ? quoted : JSON.stringify(safe);
  } catch {
    return quoted;
  }
}

/** The JSON object that a text is, or ends in. */
function jsonAtEnd(text: string): { at: number; value: unknown } | undefined {
  const at = text.trimEnd().endsWith('}') ? text.search(/\{\s?"/) : -1;
  if (at < 0 || jsonExcess(text)) return undefined;
  try {
    return { at, value: JSON.parse(text.slice(at)) };
  } catch {
    return undefined;
  }
}

const namesSecret = (name: unknown): boolean =>
  typeof name === 'string' && (SECRET_KEY.test(name) || SECRET_VARIABLE.test(name));

/** For JSON from outside, where a number may be a secret too, and a secret's name may be another value. */
function redactJson(value: unknown, redact: Redact): unknown {
  if (typeof value === 'string') return redact(value);
  if (typeof value === 'number')
    return value < 1e12 || redact(String(value)) === String(value) ? value : MASK;
  if (Array.isArray(value)) {
    const isPair = value.length === 2 && namesSecret(value[0]);
    const follows = (before: unknown): boolean =>
      typeof before === 'string' && (isPair || SECRET_FLAG.test(before));
    return value.map((item: unknown, at) => (follows(value[at - 1]) ? MASK : redactJson(item, redact)));
  }
  if (!isRecord(value)) return value;
  const isNamedSecret = [value.name, value.Name, value.key].some(namesSecret);
  return Object.fromEntries(
    Object.entries(value).map(([key, item]) => {
      const isSecret = namesSecret(key) || (isNamedSecret && /^value$/i.test(key));
      return [
        redact(key),
        isSecret && item !== null && typeof item !== 'boolean' ? MASK : redactJson(item, redact),
      ];
    }),
  );
}

/** Redacts every string in a JSON value, and the whole of any below a key that marks a secret. */
export function redactDeep<Value>(value: Value, redact: Redact): Value {
  if (typeof value === 'string') return redact(value) as Value;
  if (Array.isArray(value)) return value.map((item: unknown) => redactDeep(item, redact)) as Value;
  if (typeof value !== 'object' || value === null) return value;
  return Object.fromEntries(
    Object.entries(value).map(([key, item]: [string, unknown]) => [
      storable(key),
      redactDeep(item, namesSecret(key) ? () => MASK : redact),
    ]),
  ) as Value;
}
