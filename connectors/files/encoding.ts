import { isUtf8 } from 'node:buffer';
import { InputError } from '../../domain/errors.ts';

/** Files that people hand over by mistake, by their first bytes. */
const FOREIGN_FORMATS = new Map([
  ['504b0304', 'a zip archive or a spreadsheet; unpack it, or save it as CSV'],
  ['d0cf11e0', 'an Office document; save it as CSV'],
  ['28b52ffd', 'compressed with zstd; unpack it or use gzip'],
  ['fd377a58', 'compressed with xz; unpack it or use gzip'],
  ['fffe0000', 'in UTF-32; save it as UTF-8'],
  ['0000feff', 'in UTF-32; save it as UTF-8'],
]);

export function refuseForeignFormat(name: string, head: Buffer): void {
  const format = FOREIGN_FORMATS.get(head.toString('hex', 0, 4));
  if (format) throw new InputError(`${name}: this file is ${format}`);
}

/** Without a byte-order mark, UTF-16 shows as a zero in every other byte of its ASCII characters. */
export function sniffUtf16(head: Buffer): 'utf-16le' | 'utf-16be' | null {
  if (head[0] === 0xff && head[1] === 0xfe) return 'utf-16le';
  if (head[0] === 0xfe && head[1] === 0xff) return 'utf-16be';
  if (!head.includes(0)) return null;
  let lean = 0;
  for (let at = 0; at + 1 < head.length; at += 2) lean += Number(head[at + 1] === 0) - Number(head[at] === 0);
  if (Math.abs(lean) <= head.length / 8) return null;
  return lean > 0 ? 'utf-16le' : 'utf-16be';
}

const legacy = new TextDecoder('windows-1252');

/** UTF-8, and Windows-1252 for the bytes that are not: logs mix the output of many programs. */
export function decode(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString();
  return bytes.toString('latin1').replace(/[\x80-\xff]+/g, (beyondAscii) => {
    const run = Buffer.from(beyondAscii, 'latin1');
    // Without `stream`, some versions of Node take a short cut that reads the bytes as Latin-1.
    return isUtf8(run) ? run.toString() : legacy.decode(run, { stream: true });
  });
}
