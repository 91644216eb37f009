/** The escape itself, or as JSON, a shell, Ruby, `cat -v` and rsyslog spell it. */
// eslint-disable-next-line no-control-regex -- these are what it removes
const COLOUR = /(?:\u001b|\\{1,4}(?:u001[bB]|x1[bB]|033|e)|#033|\^\[)\[[\d;:]{0,40}[mK]/g;

/** Terminal colours are glued to the words that they colour, and hide them from every rule. */
export function withoutColours(text: string): string {
  return text.includes('[') ? text.replace(COLOUR, '') : text;
}
