/** " http server duration p 99 " for `httpServerDuration.p99`, padded so that patterns match whole words. */
export function spacedWords(name: string): string {
  const spaced = name
    .replace(/([a-z\d])([A-Z])/g, '$1 $2')
    .replace(/([A-Z])([A-Z][a-z])/g, '$1 $2')
    .replace(/([a-z])(\d)/gi, '$1 $2')
    .replace(/(\d)(?!xx)([a-z])/gi, '$1 $2')
    .replaceAll('%', ' percent ');
  return ` ${spaced
    .toLowerCase()
    .replace(/[^a-z\d]+/g, ' ')
    .trim()} `;
}

/** Matches any of these patterns as whole words in `spacedWords` a name. An underscore stands for a space. */
export function anyOf(words: string): RegExp {
  return new RegExp(` (?:${words.trim().split(/\s+/).join('|').replaceAll('_', ' ')}) `);
}
