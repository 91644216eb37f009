export type DecimalMark = '.' | ',';

/** Also the errors of spreadsheets, such as #DIV/0!. */
const NO_SAMPLE =
  /^(?:|[-–—]|n\/?a|#(?:n\/a|[a-z/0]+[!?])|[+-]?nan|null|none|nil|undefined|\\n|[+-]?inf(?:inity)?)$/i;
/** "1,234" and "1.234" are each a thousand times the other's meaning, depending on who wrote them. */
const AMBIGUOUS = /^[+-]?[1-9]\d{0,2}[.,]\d{3}$/;
const SPELLED_WITH: [DecimalMark, RegExp][] = [
  ['.', /^[+-]?(?:[1-9]\d{0,2}(?:,\d{2,3})*,\d{3}|\d*)(?:\.\d*)?(?:e[+-]?\d+)?$/i],
  [',', /^[+-]?(?:[1-9]\d{0,2}(?:\.\d{3})+|\d*)(?:,\d*)?(?:e[+-]?\d+)?$/i],
];
const MAX_LENGTH = 400;

/** The decimal mark that a cell proves its file to use, if it proves one. */
export function detectDecimalMark(cell: string): DecimalMark | null {
  const text = bare(cell);
  return !/[.,]/.test(text) || AMBIGUOUS.test(text) ? null : markInCell(text);
}

/** NaN for "no sample", and null for a cell that is no number or that `mark` does not settle. */
export function parseNumber(cell: string, mark: DecimalMark | null): number | null {
  if (mark !== ',') {
    const plain = Number(cell);
    // Number() reads a blank cell as zero.
    if (Number.isFinite(plain) && (plain !== 0 || cell.includes('0'))) return plain;
  }
  const text = bare(cell);
  if (NO_SAMPLE.test(text)) return NaN;
  const spelling = AMBIGUOUS.test(text) ? mark : markInCell(text);
  if (spelling === null) return null;
  const value = Number(
    spelling === '.' ? text.replaceAll(',', '') : text.replaceAll('.', '').replace(',', '.'),
  );
  return Number.isFinite(value) ? value : null;
}

function markInCell(text: string): DecimalMark | null {
  if (text.length > MAX_LENGTH) return null;
  return SPELLED_WITH.find(([, pattern]) => pattern.test(text))?.[0] ?? null;
}

/** Without padding, the spaces and apostrophes that group digits, or a typeset minus. */
function bare(cell: string): string {
  return cell
    .trim()
    .replace(/(?<=\d)[\s'’](?=\d{3}(?!\d))/g, '')
    .replace('\u2212', '-');
}
