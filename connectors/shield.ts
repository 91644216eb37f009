import type { LogLine } from '../domain/telemetry.ts';
import { SECOND, type TimeRange } from '../domain/time.ts';
import { unlessAborted } from './http/abort.ts';
import { takingTurns } from './http/turns.ts';
import type { MetricsRequest, Source } from './source.ts';

/** A finished read serves those who ask this soon after it. */
const LINGER_MS = SECOND;
/** A shared read outlives the caller that began it, but not for ever. */
const SHARED_DEADLINE_MS = 45 * SECOND;
/** More lines than this are not held for others, who then read for themselves. */
const MAX_SHARED_LINES = 100_000;

type Request = Omit<MetricsRequest, 'services'> & { services?: string[] };

/**
 * Keeps triage from bringing down a source that is already struggling: at most `atOnce` reads run at a time, and
 * the incidents of a storm, which all ask about the same services and much the same time, share one.
 */
export function shielded(source: Source, atOnce: number): Source {
  const inTurn = takingTurns(atOnce);
  const paced = <Result>(signal: AbortSignal, read: () => Promise<Result>): Promise<Result> =>
    inTurn(async () => (signal.throwIfAborted(), read()));
  const shield: Source = { ...source };

  const describe = source.describe?.bind(source);
  if (describe) shield.describe = sharing((request) => paced(request.signal, () => describe(request)));

  const readMetrics = source.readMetrics?.bind(source);
  if (readMetrics)
    shield.readMetrics = sharing((request) => paced(request.signal, () => readMetrics(request)));

  // Never shared: the check for a newer deploy, just before a change, must see the very latest.
  const readDeploys = source.readDeploys?.bind(source);
  if (readDeploys) shield.readDeploys = (request) => paced(request.signal, () => readDeploys(request));

  const readLogs = source.readLogs?.bind(source);
  if (readLogs) {
    const readForAll = sharing(async (request: MetricsRequest & { take: (line: LogLine) => void }) => {
      const { take, ...rest } = request;
      let lines: LogLine[] | undefined = [];
      const result = await paced(request.signal, () =>
        readLogs(rest, (line) => {
          take(line);
          if (lines && lines.push(line) > MAX_SHARED_LINES) lines = undefined;
        }),
      );
      return { result, lines, take };
    });
    shield.readLogs = async (request, take) => {
      const shared = await readForAll({ ...request, take });
      if (shared.take === take) return shared.result;
      if (!shared.lines) return paced(request.signal, () => readLogs(request, take));
      for (const line of shared.lines) take(line);
      return shared.result;
    };
  }
  return shield;
}

function sharing<Asked extends Request, Result>(
  read: (request: Asked) => Promise<Result>,
): (request: Asked) => Promise<Result> {
  const flights = new Set<{ key: string; range: TimeRange; result: Promise<Result> }>();
  return (request) => {
    const { services, environment, clusters, metrics, range, signal } = request;
    const key = JSON.stringify([services?.toSorted(), environment, clusters?.toSorted(), metrics]);
    let flight = [...flights].find((other) => other.key === key && nearlyEqual(other.range, range));
    if (!flight) {
      const begun = {
        key,
        range,
        result: read({ ...request, signal: AbortSignal.timeout(SHARED_DEADLINE_MS) }),
      };
      const forget = (): void => void flights.delete(begun);
      begun.result.then(() => setTimeout(forget, LINGER_MS).unref(), forget);
      flights.add((flight = begun));
    }
    return unlessAborted(flight.result, signal);
  };
}

/** A baseline may be a little longer or shorter, but the newest data must be all but there. */
function nearlyEqual(a: TimeRange, b: TimeRange): boolean {
  const length = b.to - b.from;
  return (
    Math.abs(a.from - b.from) <= length / 20 && Math.abs(a.to - b.to) <= Math.min(5 * SECOND, length / 100)
  );
}
