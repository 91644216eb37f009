import { InputError, errorMessage } from '../../domain/errors.ts';
import { jsonExcess } from '../../domain/json-size.ts';
import { oneLine } from '../../domain/text.ts';
import { HEAD_BYTES } from '../files/bytes.ts';
import { decode, sniffUtf16 } from '../files/encoding.ts';
import { MIB } from '../files/text.ts';

/** Room for a group of about 25,000 alerts. */
export const MAX_BODY_BYTES = 16 * MIB;

/** JSON, also as a Windows script sends it: with a byte-order mark, in UTF-16 or in a legacy code page. */
export function parseBody(bytes: Buffer | undefined): unknown {
  if (!bytes?.length) throw new InputError('body: expected JSON, but it is empty');
  const utf16 = sniffUtf16(bytes.subarray(0, HEAD_BYTES));
  const whole = utf16 ? new TextDecoder(utf16).decode(bytes) : decode(bytes).replace(/^\ufeff/, '');
  // GitHub wraps its JSON in a form, unless it is told otherwise.
  const text = whole.startsWith('payload=')
    ? (new URLSearchParams(whole.split('&', 1)[0]).get('payload') ?? '')
    : whole;
  const excess = jsonExcess(text);
  if (excess) throw new InputError(`body: ${excess}`);
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new InputError(`body: not valid JSON (${oneLine(errorMessage(error))})`);
  }
}
