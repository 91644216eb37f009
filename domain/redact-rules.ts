export const MASK = '<redacted>';

const { raw } = String;

// Each look-behind follows its word. In front, it would run at every character of every line.

/** People choose these, so any word may be one. */
const PASSWORD = raw`pass(?:word|wd|phrase|code|wort)|pwd|kennwort|contrase[nñ]a|pw(?<![a-z]pw)|senha(?<![a-z]senha)|pass(?<=(?:\w[_.-]|require|db|user|key|store|admin)pass)`;
const SECRET_NAME = [
  PASSWORD,
  raw`secret|token|(?:api|access|private|secret|account|signing|encryption|license|master|auth|client)[_-]?key(?:[_-]?base)?`,
  raw`authorization|cookie|credentials?|session[_-]?id|signature|ssn|cvv|auth(?<=\w[_.]auth)|sig(?<=[?&]sig)|otp(?<![a-z]otp)`,
].join('|');
export const SECRET_KEY = new RegExp(`(?:${SECRET_NAME}|^pass)$`, 'i');

/** In the environment a secret's name may go on, as in API_TOKEN_2, or be any kind of key. */
const VARIABLE = raw`(?:[A-Z][A-Z\d]*_){0,8}(?:PASS(?:WORD|WD)?|SECRET|TOKEN|(?<=_)(?<!(?:PUBLIC|PRIMARY|FOREIGN|PARTITION|SORT|CACHE|ROUTING|SHARD|IDEMPOTENCY)_)KEY|SALT|PEPPER)(?:_[A-Z\d]+){0,4}(?<!_(?:FILE|PATH|DIR|UR[LI]|NAME|TTL|ID|LENGTH|EXPIRY|ENDPOINT|ENABLED|PREFIX))`;
export const SECRET_VARIABLE = new RegExp(`^${VARIABLE}$`);
const FLAG = raw`--?[\w-]{0,40}?(?:${SECRET_NAME}|(?<=-)pass|masterauth)`;
export const SECRET_FLAG = new RegExp(`^${FLAG}$`, 'i');

/**
 * Quoted, in a list or bare, as groups 2 to 4: an escaped quote, a plain one, and a bracket. A bare value goes on past a
 * comma or an ampersand unless another pair follows.
 */
const VALUE = [
  raw`(?:(\\")(?:(?!\\").){0,2000}\\"`,
  raw`[bN]?(["'\x60])(?:\\.|\3\3(?=[^\s,;)])|(?!\3)[^\\\n]){0,2000}\3`,
  raw`(\[)[^\][\n]{0,2000}\]`,
  raw`(?:(?:[Bb]earer|[Bb]asic|[Tt]oken) )?(?:[^\s,;&}\]]|[,;&}\]](?=[^\s=:"',;&}\]]{1,64}(?:\s|$)))+)`,
].join('|');

/** What follows "token:" in a chain of errors, or a flag in a sentence about it. */
const ORDINARY = new RegExp(
  `^(?:${[
    'a an the no not none null nil undefined true false empty is are was were has must may can cannot could does will should and or to for in of',
    'flag option argument parameter value error errors failed failure unable invalid expired missing required denied refused rejected revoked',
    'unauthorized unauthenticated forbidden unknown unexpected unavailable unsupported malformed incorrect wrong bad too timeout timed mismatch',
    'connection connect context dial read write open request response permission access authentication service server network rpc i/o eof',
    'tls x509 oauth2 jwt http bcrypt sql pq redis vault get post put status internal resource token secret secrets signature key user',
  ]
    .join(' ')
    .replaceAll(' ', '|')})[.:!)]?$`,
  'i',
);
const NAMES_AN_ERROR =
  /^(?:[\w.]*(?:Error|Exception):?|E(?:CONN|TIMEDOUT|NOTFOUND|ACCES|NOENT|PIPE|HOST|NET|AI_)[A-Z]*|[45]\d\d|invalid_[a-z]+)$/;
const TELLS_OF_FAILURE = /\b(?:cannot|can't|could ?n[o']t|unable to|fail\w*|error)\b[^:=]*$/i;
const IS_PASSWORD = new RegExp(`(?:${PASSWORD}|secret)$`, 'i');

/** Whether what follows "name: " is the next part of a sentence. A key or a token is never a short word. */
function isProse(name: string, word: string, before: string, after: string): boolean {
  if (ORDINARY.test(word) || NAMES_AN_ERROR.test(word)) return true;
  const goesOn = word.endsWith(':') || /^ [a-z"]+(?![\w=])/i.test(after);
  return (
    /^[A-Za-z][a-z]{1,11}:?$/.test(word) &&
    goesOn &&
    (!IS_PASSWORD.test(name) || TELLS_OF_FAILURE.test(before))
  );
}

type Mask = (match: string, ...rest: never[]) => string;

function masked(
  match: string,
  lead: string,
  escapedQuote?: string,
  plainQuote?: string,
  list?: string,
): string {
  if (list) return `${lead}[${MASK}]`;
  const quote = escapedQuote ?? plainQuote;
  // The quote or bracket that closes the text around it is not part of a bare value.
  return quote ? `${lead}${quote}${MASK}${quote}` : `${lead}${MASK}${/\\?["')]$/.exec(match)?.[0] ?? ''}`;
}

function unlessProse(
  match: string,
  lead: string,
  escaped: string,
  quote: string,
  list: string,
  at: number,
  text: string,
): string {
  const [, name] = /^(.*?)(?::[ \t]+| +)$/.exec(lead) ?? [];
  const word = match.slice(lead.length).replace(/\\?["']$/, '');
  const [before, after] = [
    text.slice(Math.max(0, at - 60), at),
    text.slice(at + lead.length + word.length, at + match.length + 30),
  ];
  const isKept =
    name !== undefined &&
    /\w$/.test(name) &&
    (name.startsWith('-') ? ORDINARY.test(word) : isProse(name, word, before, after));
  // Go quotes the URL that failed, and a token comes from one that ends in /token.
  const endsUrl = before.endsWith('/') && lead.endsWith('": ');
  return isKept || endsUrl ? match : masked(match, lead, escaped, quote, list);
}

/** Programs that take a password after a single letter. */
const SHORT_FLAGS = [
  raw`(?:mysql\w*|mariadb[\w-]*)\b.{0,200}? -p(?! )`,
  raw`(?:sshpass|mongo\w*|(?:docker|podman|helm registry|az|oc|cf) login|cqlsh)\b.{0,200}? -p ?`,
  raw`(?:redis|valkey)-cli\b.{0,200}? -a `,
  raw`(?:sqlcmd|bcp|mosquitto_\w+|ipmitool)\b.{0,200}? -P ?`,
  raw`(?:redis|valkey)-cli\b.{0,200}? (?:AUTH|auth) (?:\w{1,60} (?=\S+$))?`,
  raw`openssl\b.{0,200}? pass:`,
  raw`ldap\w+\b.{0,200}? -w ?`,
  raw`curl\b.{0,200}? (?:-u ?|--user[ =])["']?[^\s:]{0,100}:`,
];

/** `hint` is a cheap test that spares most lines the dearer pattern. Every repeat is bounded or cannot backtrack. */
export const RULES: { hint: RegExp; pattern: RegExp; mask: Mask }[] = [
  {
    hint: /PRIVATE KEY/,
    pattern: /-----BEGIN [A-Z ]{0,20}PRIVATE KEY-----[^]*?(?:-----END [A-Z ]{0,20}PRIVATE KEY-----|$)/g,
    mask: () => MASK,
  },
  { hint: /eyJ/, pattern: /(?<![\w-])eyJ[\w-]{8,}\.[\w-]{4,}\.[\w-]*/g, mask: () => MASK },
  {
    hint: /bearer|basic/i,
    // Prose such as "basic information" has neither a digit nor a capital inside a word.
    pattern: /\b([Bb]earer|BEARER|Basic) (?=[\w+/.~-]{1,64}?[\dA-Z=]|[a-z]{15})[\w+/.~-]{12,}=*/g,
    mask: (_, scheme: string) => `${scheme} ${MASK}`,
  },
  {
    hint: /@/,
    // In a URL, with or without a user; in Go's address of MySQL; in Oracle's.
    pattern:
      /(:\/\/[^\s:/@]{0,100}:)[^\s/]{1,300}(?=@)|(:\/\/)[\w-]{20,100}(?=@)|(\b\w{1,60}:)[^\s:]{1,100}(?=@(?:tcp|unix)\()|(:thin:\w{1,60}\/)[^\s@]{1,100}(?=@)/g,
    mask: (_, ...leads: string[]) => `${leads.slice(0, 4).join('')}${MASK}`,
  },
  {
    hint: /[kptb][-_]|gh[ousr]_|xox|A[KS]IA|AIza|npm_|whsec_|hooks\.slack|hv[sb]\.|SG\./,
    pattern:
      /\b(?:[sr]k[-_](?=[\w-]{0,64}\d)[\w-]{16,}|(?:gh[pousr]|github_pat|npm|whsec)_\w{20,}|sitrep_(?=\w{0,64}\d)\w{32,}|(?:glpat|xox[a-z]|xapp)-[\w-]{10,}|A[KS]IA[A-Z\d]{16}|AIza[\w-]{30,}|hooks\.slack\.com\/services\/[\w/]+|hv[sb]\.[\w-]{20,}|SG\.[\w-]{20,30}\.[\w-]{20,})/g,
    mask: () => MASK,
  },
  // The rules below would mask only a header's first word: the name of an unknown scheme, or the first cookie.
  {
    hint: /authorization/i,
    pattern: /(authorization[=:][ \t]{0,3})[\w-]{1,30} (?=[\w+/.~-]{0,64}\d|[a-z]{15})[\w+/.~:-]{12,}=*/gi,
    mask: (_, name: string) => `${name}${MASK}`,
  },
  {
    hint: /cookie/i,
    pattern: /(cookie[=:][ \t]{0,3})[\w.-]{1,100}=[^\s,;}\]]*(?:; ?[\w.-]{1,100}=[^\s,;}\]]*){0,100}/gi,
    mask: (_, name: string) => `${name}${MASK}`,
  },
  {
    hint: /identified|password|passphrase|secret/i,
    // SQL. Kubernetes' `secret "name" not found` and a parser's `token '<'` are not secrets.
    pattern: new RegExp(
      raw`(\b(?:(?:IDENTIFIED|identified)(?: (?:WITH|with|VIA) \w{1,40})? (?:BY|AS|USING|by|as)(?: PASSWORD)? |(?:PASSWORD|[Pp]assword)(?: (?:FOR|for) \S{1,100} ?= ?| ?\(| +E?)(?=\\?["'])|(?:SECRET|PASSPHRASE) (?=')))${VALUE}`,
      'g',
    ),
    mask: masked,
  },
  {
    hint: new RegExp(raw`${SECRET_NAME}|pass[=:]`, 'i'),
    pattern: new RegExp(
      raw`((?:${SECRET_NAME}|\bpass(?==\D))\\?["']?\]?[ \t]{0,3}(?:=>|:=|[=:](?!:))[ \t]{0,3})${VALUE}`,
      'gi',
    ),
    mask: unlessProse,
  },
  {
    hint: /insert into/i,
    // Which of the values is the secret is not worth parsing SQL for.
    pattern: new RegExp(
      raw`(INSERT INTO \S{1,100} ?\([^()]{0,500}?(?:password|secret|token|api_key)[^()]{0,500}\) ?VALUES ?\()(?:'[^']{0,2000}'|[^')]){1,200}`,
      'gi',
    ),
    mask: (_, lead: string) => lead + MASK,
  },
  {
    hint: /password/i,
    // In a sentence, only a word that no language has.
    pattern: /(password (?:is )?)(?=[^\s\d]{0,40}\d)(?=\d{0,40}[a-z])[\w!#$%*+@^~]{8,100}/gi,
    mask: (_, lead: string) => lead + MASK,
  },
  {
    hint: /PASS|SECRET|TOKEN|_KEY|SALT|PEPPER/,
    pattern: new RegExp(raw`(\b${VARIABLE}(?:=|\\?["'] ?(?::|=>) ?|(?<=_\w{1,60}): {1,30}))${VALUE}`, 'g'),
    mask: unlessProse,
  },
  {
    hint: /pass|pwd|secret|token|key|auth|credential/i,
    // A command as one string, or as a list of them.
    pattern: new RegExp(raw`((?<![\w-])${FLAG}(?: +|\\?["'], ?))(?!-)${VALUE}`, 'gi'),
    mask: unlessProse,
  },
  {
    hint: /value|<\//i,
    // A name and a value as two fields, as Kubernetes lists variables; an XML element.
    pattern: new RegExp(
      raw`((?:${SECRET_NAME})\\?["']?,?\s{0,20}\\?["']?value\\?["']?[=:] ?)${VALUE}|(<[\w:]{0,40}?(?:${SECRET_NAME})>)[^<]{1,2000}(?=</)`,
      'gi',
    ),
    mask: (match, lead: string, escaped: string, quote: string, list: string, tag: string) =>
      tag ? tag + MASK : masked(match, lead, escaped, quote, list),
  },
  {
    hint: / -[apPuw]|--user|-cli |openssl/,
    pattern: new RegExp(raw`(\b(?:${SHORT_FLAGS.join('|')}))${VALUE}`, 'g'),
    mask: masked,
  },
  {
    hint: /@/,
    pattern: /(?<![\w.+-])[\w.+-]{1,64}@(?:[a-z\d-]{1,63}\.){1,8}[a-z]{2,24}\b/gi,
    mask: () => '<email>',
  },
  {
    hint: /\d{4}(?:[ -]?\d){10}/,
    pattern: /(?<![\w.-])[3-6]\d{3}(?:[ -]?\d){10,12}(?![\w-])/g,
    mask: (digits) => (passesLuhn(digits) ? '<card>' : digits),
  },
  { hint: /\d-\d\d-\d{4}/, pattern: /(?<![\w-])\d{3}-\d{2}-\d{4}(?![\w-])/g, mask: () => MASK },
  { hint: /\+[1-9]/, pattern: /(?<![\w+])\+[1-9](?:[ -]?\d){9,14}\b/g, mask: () => '<phone>' },
];

function passesLuhn(number: string): boolean {
  const digits = [...number.replace(/\D/g, '')].reverse().map(Number);
  const doubled = digits.map((digit, place) => (place % 2 ? digit * 2 - (digit > 4 ? 9 : 0) : digit));
  return doubled.reduce((sum, digit) => sum + digit) % 10 === 0;
}
