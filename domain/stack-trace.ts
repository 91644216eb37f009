/** Every mark sits this near the start of its line, which also bounds the work for a huge one. */
const HEAD_LENGTH = 400;

const anyOf = (...patterns: RegExp[]): RegExp =>
  new RegExp(`^(?:${patterns.map(({ source }) => source).join('|')})`);

/** What runtimes print as the process dies. */
const CRASH = anyOf(
  /Exception in thread ["\w]|Exception: java\.lang\.\w+ thrown from|Terminating due to java\.lang\./, // Java, Python
  /# A fatal error has been detected|# There is insufficient memory|Error occurred during initialization of VM/,
  /Fatal Python error: /,
  /panic: |fatal error: |runtime: goroutine stack exceeds|runtime: out of memory|SIG(?:SEGV|ABRT|BUS|ILL): /, // Go
  /thread '[^']{0,100}' (?:\(\d+\) )?(?:panicked at|has overflowed)|memory allocation of \d+ bytes failed/, // Rust
  /fatal runtime error: /,
  /Unhandled [Ee]xception[.:]|Stack overflow\.$|Fatal error\. |Process terminated\. |Out of memory\.$/, // .NET
  /(?:(?:file:\/\/)?\/\S+\.[cm]?[jt]s|[A-Z]:\\\S+\.[cm]?[jt]s|node:[\w/]+):\d+$/, // Node names the place first
  /FATAL ERROR: |<--- Last few GCs|\[?UnhandledPromiseRejection:|(?:error: )?Uncaught /,
  /\S+:\d+:in [`'][^']*': /, // Ruby
  /(?:NOTICE: PHP message: )?(?:PHP )?(?:Fatal|Parse) error: /, // PHP, Swift
  /terminate called |libc\+\+abi: terminating|\*\*\* .{1,60} \*\*\*: terminated|==\d+==ERROR: /, // C and C++
  /\S+: \S+:\d+: .{1,200}Assertion .{1,200} failed/,
  /(?:\S+: line \d+: +\d+ )?(?:Segmentation fault|Bus error|Illegal instruction|Aborted +\(core dumped|Killed(?:$| {2}))/,
  /\*\* \([A-Z][\w.]*\) |Kernel pid terminated/, // Elixir, Erlang
  /(?:\[ *[\d.]+\] )?(?:Memory cgroup out|Out) of memory: Killed process/,
);

/** Tested after the indentation. */
const INDENTED = anyOf(
  /at \S/, // Java, Node, .NET, Rust
  /\.\.\. \d+ (?:more|common frames|lines matching)/,
  /(?:Caused by|Suppressed|\[cause\]): /,
  /--- End of |---> /, // .NET
  /(?:\| +)?File "[^"]+", line \d/, // Python
  /\[Previous line repeated /,
  /[~^]+$/,
  /\S+\.(?:go|s):\d+(?: |$)/, // Go
  /from \S+:\d+:in /, // Ruby
  /thrown in \S+ on line/, // PHP
);

const FLUSH_LEFT = anyOf(
  /(?:Caused|Wrapped) by:(?: |$)/,
  /at [\w$.<>/]+\(/,
  /--- End of /,
  /During handling of the above exception|The above exception was the direct cause/,
  /created by [\w./-]+\.|\[signal SIG|runtime stack:$|runtime: sp=/,
  /(?:[\w./-]+\.(?:\(\*?\w+(?:\[\.\.\.\])?\)\.[\w.]+|\w+)(?:\[\.\.\.\])?|panic)\((?:[\da-fx{}, ?_]|\.\.\.)*\)$/, // a Go call
  /(?:\[[\w-]+\] )?(?:\S+ \([\d.]+\) )?\S+\.rb:\d+:in [`'][^']*'$/,
  /(?:PHP )?Stack trace:$|\[stacktrace\]$|#\d+ (?:\/|\{main\}|\[internal)|Next [\w\\]+: |PHP +\d+\. /,
  /[Ss]tack backtrace:$|note: (?:run with|Some details)/, // Rust
  /Last message(?: \(from .{1,80}\))?: |State: [%{[#n]/, // Elixir
  /Node\.js v\d|Emitted '\w+' event |<--- JS stacktrace|-+ Native stack trace/,
  /\[SQL: |\[parameters: |\(Background on this error/,
);
/** Too ordinary to count anywhere but in a trace. */
const WITHIN_TRACE = /^(?:[ \t]|["}\] ]+$|#(?: |$)|exit status \d|\d+: 0x)/;

const PYTHON_TRACE = /^(?: +\+ Exception Group )?Traceback \(most recent call last\):/;
const PYTHON_CHAIN = /^(?:During handling of the above|The above exception was|Exception in thread [^"])/;
const GO_TRACE = /^goroutine \d+ (?:gp=.{1,80})?\[/;

const TYPE = String.raw`(?:[a-zA-Z_][\w$]{0,80}(?:\.|::|\\)){0,16}(?:[A-Z][\w$]{0,80})?(?:Exception|Error|Throwable)(?:\$\w{1,60})?`;
/** `java.io.IOException: reset`, `Error [ERR_X]: …`, `SqlException (0x80131904): …`, Rails' `PG::Error (…):`. */
const EXCEPTION = new RegExp(String.raw`^${TYPE}(?:(?: \[\w+\]| \(\w+\))?(?::(?: |$)|$)|(?= \(.*\):$))`);
/** In Python, whatever is not indented after the frames, since its names need not end in Error. */
const PYTHON_EXCEPTION = /^[A-Za-z_][\w.<>]*(?::(?: |$)|$)/;

const headOf = (line: string): string => line.slice(0, HEAD_LENGTH);

/** Whether a runtime prints this line only as the process, or one of its threads, dies. */
export function announcesCrash(line: string): boolean {
  return CRASH.test(headOf(line));
}

/** Whether a trace may begin with this line: below a logger's message, or, uncaught, below anything at all. */
export function opensTrace(line: string): boolean {
  const head = headOf(line);
  return PYTHON_TRACE.test(head) || GO_TRACE.test(head) || EXCEPTION.test(head);
}

/**
 * Whether a line is a frame, or something else that only occurs below the start of a trace. Indentation alone does
 * not show that, as some programs indent ordinary lines; but once a trace has begun, it does.
 */
export function continuesTrace(line: string, insideTrace: boolean): boolean {
  const head = headOf(line);
  if (insideTrace && WITHIN_TRACE.test(head)) return true;
  return /^[ \t]/.test(head) ? INDENTED.test(head.trimStart()) : FLUSH_LEFT.test(head);
}

/** Whether `line`, which looks like the start of something else, is what these lines of a trace lead up to. */
export function isAwaited(line: string, above: readonly string[]): boolean {
  const [first = '', last = ''] = [above[0], above.at(-1)].map((text) => headOf(text ?? ''));
  const head = headOf(line);
  if (PYTHON_TRACE.test(head)) return PYTHON_CHAIN.test(last);
  if (GO_TRACE.test(head)) return !last.startsWith('exit status') && above.some(isGoCrash);
  if (/^(?:fatal (?:runtime )?error|FATAL ERROR): /.test(head))
    return /^(?:runtime: |thread '|<--- Last)/.test(first) && !above.some((text) => /^fatal /i.test(text));
  // Ruby prints the causes as it prints the exception, after its frames.
  if (RUBY_EXCEPTION.test(head))
    return /^\s+from /.test(last) && RUBY_EXCEPTION.test(first) && head !== first;
  // Rust says why on the next line. Node quotes the source, points at it, and then names the exception.
  if (above.length === 1)
    return /(?:panicked at \S+|[jt]s:\d+|^node:\S+)(?::|(?<=\d))$/.test(first) || first.startsWith('<---');
  if (/^\s*\^+$/.test(last) && above.length <= 4) return true;
  return /^\s/.test(last) && PYTHON_EXCEPTION.test(head) && isInPythonFrames(above);
}

function isGoCrash(line: string): boolean {
  return /^(?:panic: |fatal error: |SIG[A-Z]+: |goroutine \d)/.test(line);
}

/** Source code, perhaps over several lines, and carets follow a frame. */
function isInPythonFrames(above: readonly string[]): boolean {
  return (
    above
      .slice(-12)
      .findLast((line) => /^(?:\S| {2}File ")/.test(line))
      ?.startsWith('  File') ?? false
  );
}

/** Python and Node print an uncaught exception bare. Java and .NET announce one, so theirs was caught. */
export function looksUncaught([first = '', second = '']: readonly string[]): boolean {
  return PYTHON_TRACE.test(first) || (EXCEPTION.test(headOf(first)) && /^ {4}at \S/.test(second));
}

const RUBY_EXCEPTION = /^\S+:\d+:in [`'][^']*': (.*) \(([A-Z][\w:]*)\)$/;
/** What stands before an exception on its line. */
const LEAD_IN =
  /^(?:\[[\w-]+\] +|Exception in thread "[^"]*" |Unhandled [Ee]xception[.:] |(?:.{0,40}Fatal error: +|error: )?Uncaught (?:\(in promise\) )?|\s+(?:\| )?)/;
const CAUSE = /^(?:Caused by: |\s*\[cause\]: |(?:.* )?---> )(.+)/;
const LONG_NAME = 40;

/**
 * The exceptions that a record's lines name, each with its message, innermost first. Of those around the innermost only
 * Python's outermost is given, since there the first may have been harmless and handled.
 */
export function exceptionsIn(record: readonly string[]): string[] {
  const lines = record.map(headOf);
  const found = lines.some((line) => PYTHON_TRACE.test(line)) ? pythonExceptions(lines) : [innermost(lines)];
  return [...new Set(found.flatMap((text) => (text ? shortened(text) : [])))];
}

function pythonExceptions(lines: string[]): (string | undefined)[] {
  const raised = lines
    .map((line) => line.replace(/^ +\| /, ''))
    .filter((line, at, all) => PYTHON_EXCEPTION.test(line) && /^\s/.test(all[at - 1] ?? ''))
    .filter((line) => !line.startsWith('ExceptionGroup'));
  return [raised[0], raised.at(-1)];
}

function innermost(lines: string[]): string | undefined {
  let found: string | undefined;
  for (const [at, line] of lines.entries()) {
    const next = lines[at + 1]?.trim();
    const [, message, type] = RUBY_EXCEPTION.exec(line) ?? [];
    const bare = line.replace(LEAD_IN, '');
    if (type) found = `${type}: ${message}`;
    else if (line.startsWith('** (')) found ??= line.slice('** ('.length).replace(') ', ': ');
    else if (line === 'Caused by:') found = lastNumbered(lines.slice(at + 1)) ?? next;
    else if (/panicked at \S+:$/.test(line)) found ??= next;
    else if (/^(?:fatal (?:runtime )?error|FATAL ERROR): |^ +what\(\): /.test(line)) found = line.trim();
    else found = CAUSE.exec(line)?.[1] ?? found ?? (EXCEPTION.test(bare) ? bare : undefined);
  }
  return found;
}

/** Rust's anyhow numbers the causes, outermost first. */
function lastNumbered(lines: string[]): string | undefined {
  const end = lines.findIndex((line) => !/^ +\d+: /.test(line));
  return lines
    .slice(0, end < 0 ? undefined : end)
    .at(-1)
    ?.replace(/^ +\d+: /, '');
}

/** A long package name would push the message out of a quote. */
function shortened(exception: string): string {
  const name = /^[\w$.\\]*/.exec(exception)?.[0] ?? '';
  const from = name.length > LONG_NAME ? Math.max(name.lastIndexOf('.'), name.lastIndexOf('\\')) + 1 : 0;
  return exception.slice(from).replace(/(?: \{|:)$/, '');
}
