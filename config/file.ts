import { dirname, resolve } from 'node:path';
import {
  Composer,
  type CST,
  Document,
  isAlias,
  isCollection,
  isMap,
  isNode,
  isScalar,
  isSeq,
  Lexer,
  LineCounter,
  type Node,
  Parser,
  type Scalar,
  visit,
  type YAMLError,
} from 'yaml';
import { MIB, readText } from '../connectors/files/text.ts';
import { errorMessage, InputError } from '../domain/errors.ts';
import { isRecord } from '../domain/validation.ts';
import { sameWord } from './coerce.ts';

const MAX_BYTES = MIB;
const MAX_DEPTH = 32;
const TOO_DEEP = `nested more than ${MAX_DEPTH} deep`;
/** The parser searches the whole file for each. */
const MAX_ALIASES = 100;
const REFERENCE = /\$(\$?)\{([^{}]*)\}/g;

export type Variables = Record<string, string | undefined>;

interface SettingsFile {
  values: Record<string, unknown>;
  /** The same, with each number as the text that was typed. */
  written: unknown;
  /** `file:line` of a key, or of the nearest one above it that is there. */
  locate(path: readonly PropertyKey[]): string;
}

/** Reads YAML and fills in `${VARIABLE}`, `${VARIABLE:-default}` and `${file:path}`. */
export async function readSettingsFile(file: string, variables: Variables): Promise<SettingsFile> {
  const text = withoutPasteMarks(await readText(file, MAX_BYTES));
  const lineCounter = new LineCounter();
  const at = (offset = 0): string => `${file}:${lineCounter.linePos(offset).line}`;
  const document = parseYaml(text, lineCounter, at);
  const [syntaxError] = document.errors;
  if (syntaxError) throw new InputError(`${at(syntaxError.pos[0])}: ${describeProblem(syntaxError, text)}`);
  checkShape(document, at);

  // After parsing, so that a value holding a quote or a newline cannot change the document's shape.
  const scalars: Scalar[] = [];
  visit(document, {
    Scalar(role, node) {
      if (role === 'key') keepAsWritten(node);
      scalars.push(node);
    },
  });
  for (const scalar of scalars) {
    if (typeof scalar.value !== 'string') continue;
    scalar.value = await fillIn(scalar.value, dirname(file), variables).catch((error: unknown) => {
      throw new InputError(`${at(scalar.range?.[0])}: ${errorMessage(error)}`);
    });
  }

  let values: unknown;
  try {
    values = document.toJS() ?? {};
  } catch (error) {
    throw new InputError(`${file}: ${errorMessage(error)}`);
  }
  if (!isRecord(values)) throw new InputError(`${at()}: expected settings as "key: value" lines`);
  scalars.forEach(keepAsWritten);

  return {
    values,
    written: document.toJS(),
    locate(path) {
      let node: unknown = document.contents;
      let offset = 0;
      for (const step of path) {
        const pair = isMap(node)
          ? node.items.find(({ key }) => isScalar(key) && sameWord(String(key.value), String(step)))
          : undefined;
        node = isSeq(node) ? node.items[Number(step)] : pair?.value;
        const start = pair?.key ?? node;
        if (isNode(start)) offset = start.range?.[0] ?? offset;
      }
      return at(offset);
    },
  };
}

function describeProblem({ message, pos: [start] }: YAMLError, text: string): string {
  return text.startsWith('${', start - 1) ? 'within braces or brackets, put quotes around ${…}' : message;
}

function keepAsWritten(scalar: Scalar): void {
  if (typeof scalar.value === 'number') scalar.value = scalar.source;
}

function parseYaml(text: string, lineCounter: LineCounter, at: (offset: number) => string): Document {
  // Step by step, since a megabyte of open brackets would fill memory before the document could be looked at.
  function* tokens(): Generator<CST.Token> {
    const parser = new Parser(lineCounter.addNewLine);
    lineCounter.addNewLine(0);
    for (const lexeme of new Lexer().lex(text)) {
      yield* parser.next(lexeme);
      if (parser.stack.length > 2 * MAX_DEPTH) throw new InputError(`${at(parser.offset)}: ${TOO_DEEP}`);
    }
    yield* parser.end();
  }
  const composer = new Composer({
    merge: true,
    // Its warnings quote the file, secrets and all.
    logLevel: 'error',
    // The parser's own check compares each key with every other.
    uniqueKeys: false,
  });

  // A wrong file can make an error of every byte, and their stack traces would cost most of the time and memory.
  const { stackTraceLimit } = Error;
  Error.stackTraceLimit = 0;
  try {
    const [document = new Document(), second] = composer.compose(tokens(), true, text.length);
    if (second && document.errors.length === 0)
      throw new InputError(`${at(second.range[0])}: a second YAML document begins here`);
    return document;
  } finally {
    Error.stackTraceLimit = stackTraceLimit;
  }
}

/** Text copied from a web page or a chat comes with a fence around it, and no-break spaces for its layout. */
function withoutPasteMarks(text: string): string {
  return text
    .replace(/^```\w*$/gm, '')
    .replace(/^[ \u00a0-]+|:\u00a0+/gm, (layout) => layout.replaceAll('\u00a0', ' '));
}

function checkShape(document: Document, at: (offset?: number) => string): void {
  let aliases = 0;
  visit(document, {
    Node(_, node, above) {
      const refuse = (problem: string, where: Node = node): never => {
        throw new InputError(`${at(where.range?.[0])}: ${problem}`);
      };
      if (above.filter(isCollection).length > MAX_DEPTH) refuse(TOO_DEEP);
      if (isAlias(node)) {
        if (++aliases > MAX_ALIASES) refuse(`more than ${MAX_ALIASES} aliases`);
        if (above.some((outer) => isCollection(outer) && outer.anchor === node.source)) {
          refuse(`*${node.source} is inside the value that it stands for`);
        }
      }
      if (!isMap(node)) return;
      const keys = new Set<unknown>();
      for (const { key } of node.items) {
        if (isCollection(key))
          refuse('a key cannot be a list or a map; put quotes around text with braces', key);
        if (!isScalar(key)) continue;
        if (keys.has(key.value)) refuse('this key is there twice', key);
        keys.add(key.value);
      }
    },
  });
}

/** A value that comes out empty is null, so that `${VARIABLE:-}` leaves a setting unset. */
async function fillIn(text: string, baseDir: string, variables: Variables): Promise<string | null> {
  const values = await Promise.all(
    [...text.matchAll(REFERENCE)].map(async ([whole, escaped, reference = '']) => {
      if (escaped) return whole.slice(1);
      if (reference.startsWith('file:')) {
        return (await readText(resolve(baseDir, reference.slice('file:'.length)), MAX_BYTES)).trim();
      }
      const [name = '', ...fallback] = reference.split(':-');
      const value = variables[name] || (fallback.length > 0 ? fallback.join(':-') : undefined);
      if (value === undefined) throw new InputError(`the environment variable ${name} is not set`);
      return value;
    }),
  );
  return values.length === 0 ? text : text.replace(REFERENCE, () => values.shift() ?? '') || null;
}
