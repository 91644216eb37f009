import { parse } from 'csv-parse/sync';
import { InputError } from '../../domain/errors.ts';
import { isPastLimit, readLines } from '../files/lines.ts';
import { MIB, refuseLarger, sizeInWords } from '../files/text.ts';

const DELIMITERS = [',', ';', '\t', '|'];
const MAX_ROW_BYTES = 16 * MIB;
const MAX_TABLE_BYTES = 512 * MIB;
/** Titles and notes may stand above the header. */
const MAX_LINES_ABOVE_HEADER = 20;

export interface Row {
  line: number;
  cells: string[];
}

/** A comment, or the fence around text that was pasted from a chat. */
export function isRemark(line: string): boolean {
  return /^(?:#|\/\/|```)/.test(line);
}

/** An error that names the file and line. */
export function badLine(path: string, line: number, problem: string): InputError {
  return new InputError(`${path}, line ${line}: ${problem}`);
}

/**
 * The header of a CSV file and then its rows, without blank rows, comments and repeats of the header. The separator is
 * the one that makes a header of some line. Yields nothing when none does.
 */
export async function* readTable(path: string, isHeader: (cells: string[]) => boolean): AsyncGenerator<Row> {
  await refuseLarger(path, MAX_TABLE_BYTES);
  let header: { text: string; delimiter: string } | undefined;
  let line = 0;
  let bytes = 0;
  for await (const batch of readLines(path, { maxLineBytes: MAX_ROW_BYTES })) {
    for (const text of batch) {
      line++;
      bytes += text.length + 1;
      if (bytes > MAX_TABLE_BYTES)
        throw badLine(path, line, `past the limit of ${sizeInWords(MAX_TABLE_BYTES)}`);
      if (isPastLimit(text, MAX_ROW_BYTES)) {
        throw badLine(path, line, `longer than the limit of ${sizeInWords(MAX_ROW_BYTES)}`);
      }
      if (!header) {
        if (line > MAX_LINES_ABOVE_HEADER) return;
        const delimiter = DELIMITERS.find((candidate) => isHeader(split(text, candidate) ?? []));
        if (delimiter === undefined) continue;
        header = { text, delimiter };
      } else if (text === header.text || isRemark(text) || !/[^\s,;|"\cZ]/.test(text)) {
        continue;
      }
      const cells = split(text, header.delimiter);
      if (!cells) throw badLine(path, line, 'a quote is misplaced or never closed');
      yield { line, cells };
    }
  }
}

function split(text: string, delimiter: string): string[] | null {
  // Rows of numbers have no quotes, and a plain split is many times faster than the parser.
  if (!text.includes('"')) return text.split(delimiter);
  try {
    // Left to find the line ending, the parser looks for one afresh at every byte.
    const options = { delimiter, record_delimiter: '\n', trim: delimiter !== '\t', relax_quotes: true };
    return parse(text, options)[0] ?? [];
  } catch {
    return null;
  }
}
