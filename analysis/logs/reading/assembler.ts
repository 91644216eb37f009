import { announcesCrash, continuesTrace, isAwaited, opensTrace } from '../../../domain/stack-trace.ts';
import { withoutColours } from '../../../domain/text.ts';
import { isProblem } from '../level.ts';
import { type Line, type OwnFormat, readLine } from './line.ts';
import { enclose, type Envelope, MAX_TRANSPORTS, unwrap } from './transports.ts';

/** Room for a deep stack trace. */
export const MAX_RECORD_LENGTH = 64 * 1024;
const MAX_STREAMS = 500;
/** The lines of one record are written at once. Some clocks count whole seconds. */
const MAX_PAUSE_MS = 1000;
/** A message with no level that a trace may belong to. */
const TROUBLE = /error|exception|fail|panic|:$/i;
const TRACEBACK = 'Traceback (most recent call last):';
const BARE: Envelope = { transports: [], stream: '' };

/** One thing that a program logged, which may have taken several lines. */
export interface Assembled<Mark> {
  /** Without their transport, and without blank ones. */
  lines: string[];
  first: Line;
  envelope: Envelope;
  /** Of the last record before it that had a time: a crash has none, but comes from the same program just after. */
  above?: Pick<Envelope, 'time' | 'service' | 'tag'>;
  /** What the caller passed with each physical line. */
  marks: Mark[];
}

interface Open<Mark> extends Assembled<Mark> {
  length: number;
  insideTrace: boolean;
  /** The record that this one, so far one line with no header, belongs to if a frame follows. */
  owner?: Open<Mark>;
  /** What stands before each line of its traceback. */
  header?: string;
}

/**
 * Turns any stream of physical lines into records: takes off transports, joins the pieces that they split, and keeps
 * a trace with its message and a crash apart from what came before. Writers whose lines are mixed are kept apart.
 */
export class RecordAssembler<Mark = never> {
  readonly #take: (record: Assembled<Mark>) => void;
  readonly #own: OwnFormat;
  readonly #open = new Map<string, Open<Mark>>();
  readonly #pieces = new Map<string, { text: string; envelope: Envelope; marks: Mark[] }>();
  #above: Assembled<Mark>['above'];

  constructor(take: (record: Assembled<Mark>) => void, own: OwnFormat = {}) {
    this.#take = take;
    this.#own = own;
  }

  /** `outer` is what the source itself knows of the line. */
  add(line: string, mark?: Mark, outer = BARE): void {
    let text = line.startsWith('{') ? line : withoutColours(line);
    let envelope = outer;
    let marks: Mark[] = mark === undefined ? [] : [mark];
    while (envelope.transports.length < MAX_TRANSPORTS) {
      const layer = unwrap(text);
      if (!layer) break;
      envelope = enclose(envelope, layer);
      text = layer.text;
      const earlier = layer.partial === undefined ? undefined : this.#pieces.get(envelope.stream);
      if (earlier) {
        text = earlier.text.length < MAX_RECORD_LENGTH ? earlier.text + text : earlier.text;
        for (const later of marks) earlier.marks.push(later);
        marks = earlier.marks;
        this.#pieces.delete(envelope.stream);
      }
      if (layer.partial && this.#pieces.size < MAX_STREAMS) {
        this.#pieces.set(envelope.stream, { text, envelope, marks });
        return;
      }
      if (!text.startsWith('{')) text = withoutColours(text);
    }
    this.#addText(text.trimEnd(), envelope, marks);
  }

  /** Hands over what is still open. */
  end(): void {
    for (const { text, envelope, marks } of this.#pieces.values())
      this.#addText(text.trimEnd(), envelope, marks);
    this.#pieces.clear();
    for (const stream of this.#open.keys()) this.#close(stream);
  }

  /** For a caller that knows the stream's next line to be no trace: ends the open record, unless that line may be part of it. */
  closeIfComplete(stream: string, next: { hasHeader: boolean; indented: boolean }): boolean {
    const open = this.#open.get(stream);
    const takesNext = ({ first, insideTrace }: Open<Mark>): boolean =>
      insideTrace || takesAnyLine(first) || (next.indented && first.format !== null);
    const wantsMore = open && (introducesNext(open.first) || (!next.hasHeader && takesNext(open)));
    if (wantsMore || this.#pieces.has(stream)) return false;
    this.#close(stream);
    return true;
  }

  #addText(text: string, envelope: Envelope, marks: Mark[]): void {
    const open = this.#open.get(envelope.stream);
    if (text === '') {
      if (open) for (const mark of marks) open.marks.push(mark);
      return;
    }
    if (open && takeBelowHeader(open, text, envelope, marks)) return;
    const lines = text.includes('\n') ? text.split(/\r?\n/).filter((line) => line.trim() !== '') : [text];
    const [line = ''] = lines;
    const first = readLine(line.trimStart(), this.#own);
    const relation = open && !isLater(envelope, open.envelope) ? relate(line, first, open) : 'apart';
    if (open && (relation === 'message' || relation === 'trace')) {
      const record = open.owner ? this.#mergeIntoOwner(open, open.owner) : open;
      append(record, lines, marks);
      record.insideTrace ||= relation === 'trace';
      return;
    }

    const owner = relation === 'if frames follow' && !open?.owner ? open : undefined;
    if (!owner) this.#close(envelope.stream);
    if (this.#open.size >= MAX_STREAMS) this.#close(this.#open.keys().next().value ?? '');
    const insideTrace = first.format === null && (announcesCrash(line) || opensTrace(line));
    const time = envelope.time ?? first.time;
    const above = time === undefined ? this.#above : undefined;
    this.#open.set(envelope.stream, {
      lines,
      first,
      envelope,
      above,
      marks,
      length: text.length,
      insideTrace,
      owner,
    });
    if (time !== undefined)
      this.#above = { time, service: first.service ?? envelope.service, tag: envelope.tag };
  }

  #mergeIntoOwner({ lines, marks, envelope }: Open<Mark>, owner: Open<Mark>): Open<Mark> {
    append(owner, lines, marks);
    this.#open.set(envelope.stream, owner);
    return owner;
  }

  #close(stream: string): void {
    const open = this.#open.get(stream);
    if (!open) return;
    this.#open.delete(stream);
    if (open.owner) this.#take(open.owner);
    this.#take(open);
  }
}

function append<Mark>(record: Open<Mark>, lines: string[], marks: Mark[]): void {
  for (const mark of marks) record.marks.push(mark);
  for (const line of lines) {
    if (record.length >= MAX_RECORD_LENGTH) return;
    record.lines.push(line);
    record.length += line.length + 1;
  }
}

/** Some Python loggers put their header before every line of a traceback. Adds such a line without it, if it is one. */
function takeBelowHeader<Mark>(open: Open<Mark>, text: string, envelope: Envelope, marks: Mark[]): boolean {
  const header = open.header ?? (text.endsWith(TRACEBACK) ? text.slice(0, -TRACEBACK.length) : '');
  if (header.trim() === '' || !text.startsWith(header.trimEnd()) || text.includes('\n')) return false;
  if (open.owner || isLater(envelope, open.envelope)) return false;
  const line = text.slice(header.length);
  const { level, time = '' } = open.first;
  const belongs = open.header
    ? line === '' || relate(line, readLine(line.trimStart()), open) === 'trace'
    : isProblem(level ?? open.envelope.level ?? null) && header.includes(time);
  if (!belongs) return false;
  append(open, line === '' ? [] : [line], marks);
  Object.assign(open, { header, insideTrace: true });
  return true;
}

/** How a line stands to the open record of its stream. */
function relate<Mark>(
  line: string,
  next: Line,
  open: Open<Mark>,
): 'message' | 'trace' | 'if frames follow' | 'apart' {
  const { first, lines, insideTrace } = open;
  const isFirstBelow = lines.length === 1;
  // An indented "err: {" is a field of the message above.
  const format = next.format === 'text' && !next.time && first.time && /^\s/.test(line) ? null : next.format;
  // Some loggers put their header before each line of a message.
  if (isFirstBelow && introducesNext(first) && next.time && next.time === first.time) return 'message';
  if (first.continued && isFirstBelow && (format === null || /^\s*[\p{L}]+: |^\s/u.test(line)))
    return 'message';
  if (format !== null && !(insideTrace && /^(?:\s|note: )/.test(line))) return 'apart';
  if (insideTrace && isAwaited(line, lines)) return 'trace';
  if (isFirstBelow && isProblem(first.level) && line.startsWith('** (')) return 'trace';
  if (announcesCrash(line)) return 'apart';

  const level = first.level ?? open.envelope.level ?? null;
  const isStructured = first.fields !== undefined;
  if (opensTrace(line)) {
    // A logger prints a trace below a message about it. Below anything else, nobody caught the exception.
    const isAbout = isProblem(level) || (level === null && TROUBLE.test(first.text.slice(0, 400)));
    if (insideTrace || isStructured || !isAbout) return 'apart';
    return first.format === null ? 'if frames follow' : 'trace';
  }
  if (continuesTrace(line, insideTrace)) return isStructured && !isProblem(level) ? 'apart' : 'trace';
  if (first.format !== null && !isStructured) {
    // Rails leaves the first line empty, and begins each of the next with the request's id.
    if (/^\s/.test(line) || (first.text === '' && (isFirstBelow || line.startsWith('[') || isProblem(level))))
      return 'message';
  }
  // An exception's message may have several lines.
  return takesAnyLine(first) || (insideTrace && !/^\s/.test(lines.at(-1) ?? ''))
    ? 'if frames follow'
    : 'apart';
}

export function introducesNext({ continued = false, format, level, text }: Line): boolean {
  return continued || (format !== null && isProblem(level) && text.endsWith(':'));
}

/** Whether a line with no header below this one may be more of its message. */
export function takesAnyLine({ format, fields, time, level, text }: Line): boolean {
  return format !== null && !fields && (text === '' || (time !== undefined && isProblem(level)));
}

function isLater({ time }: Envelope, { time: began }: Envelope): boolean {
  return time !== began && Math.abs(roughly(time) - roughly(began)) > MAX_PAUSE_MS;
}

/** Good for comparing two times of one stream. NaN when there is none. */
function roughly(time: Envelope['time']): number {
  if (typeof time === 'number') return time;
  const epoch = /^(\d{10})\.?(\d{0,3})/.exec(time ?? '');
  return epoch ? Number(`${epoch[1]}.${epoch[2]}`) * 1000 : Date.parse(time ?? '');
}
