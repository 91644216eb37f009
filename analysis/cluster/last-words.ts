import type { Cause } from '../../domain/observation.ts';
import { clip, oneLine } from '../../domain/text.ts';

export const REFUSED_LOGIN =
  /access denied for user|password authentication failed|WRONGPASS|NOAUTH|ACCESS_REFUSED|login failed for user|bad auth|Mongo\w+: Authentication failed|MongoSecurityException|SaslAuthenticationException|forbidden: User \\?"system:serviceaccount/i;
export const NO_CONNECTIONS_LEFT =
  /too many (?:connections|clients)|max(?:imum)? number of clients|remaining connection slots|max_user_connections/i;
const FILE_ERROR =
  /permission denied|read-only file system|EACCES|EROFS|ch(?:own|mod).{0,100}not permitted|AccessDeniedException/i;

/** What operating systems, runtimes and common drivers say when a program cannot go on. */
const LAST_WORDS: [RegExp, Cause][] = [
  [/OutOfMemoryError|out of memory|cannot allocate memory|MemoryError/i, 'memory'],
  [/no space left on device|ENOSPC|disk quota exceeded/i, 'disk'],
  [/address already in use|EADDRINUSE|port \d+ (?:is|was) already in use/i, 'crash'],
  [REFUSED_LOGIN, 'credentials'],
  [/authentication failed|invalid (?:password|credentials|api key)/i, 'credentials'],
  [/certificate has expired|CERT_HAS_EXPIRED|CertificateExpired/i, 'expiry'],
  [
    /exec format error|could not resolve placeholder|environment variable \S+ (?:is )?(?:not set|missing|required)/i,
    'crash',
  ],
  [FILE_ERROR, 'volume'],
];

/** The reason that a dying program gave, if it is one that lies with the program and not with what it calls. */
export function readLastWords(
  text: string,
  hasStorage: boolean,
): { cause: Cause; quote: string } | undefined {
  for (const [pattern, cause] of LAST_WORDS) {
    const quote = quoteMatch(text, pattern);
    if (!quote) continue;
    const isAboutStorage = hasStorage && !/\b(?:bind|listen)\b/.test(quote);
    return { cause: pattern === FILE_ERROR && !isAboutStorage ? 'crash' : cause, quote };
  }
  return undefined;
}

/** The words around a match, from its line. */
export function quoteMatch(text: string, pattern: RegExp): string | undefined {
  const match = pattern.exec(text);
  if (!match) return undefined;
  const start = Math.max(text.lastIndexOf('\n', match.index) + 1, match.index - 60);
  const before = text.slice(start, match.index);
  const [rest = ''] = text.slice(match.index, match.index + 200).split(/\n|\\?"[,}]/);
  const isCut = start > 0 && text[start - 1] !== '\n';
  return clip(oneLine((isCut ? before.replace(/^\S* /, '') : before) + rest), 130);
}
