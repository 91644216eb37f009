import pLimit from 'p-limit';
import { SECOND, type TimeRange } from '../domain/time.ts';
import { unlessAborted } from './http/abort.ts';
import { type AnyReader, wrapReaders } from './readers.ts';
import type { MetricsRequest, Source } from './source.ts';

/** A finished read serves those who ask this soon after it. */
const LINGER_MS = SECOND;
/** A shared read outlives the caller that began it, but not for ever. */
const SHARED_DEADLINE_MS = 45 * SECOND;
/** More items than this are not held for others, who then read for themselves. */
const MAX_SHARED_ITEMS = 100_000;

type Request = Omit<MetricsRequest, 'services'> & { services?: string[] };

/**
 * Keeps triage from bringing down a source that is already struggling: at most `atOnce` reads run at a time, and
 * the incidents of a storm, which all ask about the same services and much the same time, share one.
 */
export function throttled(source: Source, atOnce: number): Source {
  const inTurn = pLimit(atOnce);
  const paced = <Result>(signal: AbortSignal, read: () => Promise<Result>): Promise<Result> =>
    inTurn(async () => (signal.throwIfAborted(), read()));
  const describe = source.describe?.bind(source);
  return {
    ...wrapReaders(source, (read, { neverShared }) => {
      if (!read) return undefined;
      const inItsTurn: AnyReader = (request, take) => paced(request.signal, () => read(request, take));
      return neverShared ? inItsTurn : sharingItems(inItsTurn);
    }),
    describe: describe && sharing((request) => paced(request.signal, () => describe(request))),
  };
}

/** Whoever asks first gets the items as they come, and the others once they are all there. */
function sharingItems(read: AnyReader): AnyReader {
  const readForAll = sharing(
    async ({ take, ...request }: MetricsRequest & { take: (item: unknown) => void }) => {
      let items: unknown[] | undefined = [];
      const result = await read(request, (item) => {
        take(item);
        if (items && items.push(item) > MAX_SHARED_ITEMS) items = undefined;
      });
      return { result, items, take };
    },
  );
  return async (request, take) => {
    // A function of its own marks this caller, even if several were handed the same `take`.
    const own = (item: unknown): void => take(item);
    const shared = await readForAll({ ...request, take: own });
    if (shared.take === own) return shared.result;
    if (!shared.items) return read(request, take);
    for (const item of shared.items) take(item);
    return shared.result;
  };
}

function sharing<Asked extends Request, Result>(
  read: (request: Asked) => Promise<Result>,
): (request: Asked) => Promise<Result> {
  const flights = new Set<{ key: string; range: TimeRange; result: Promise<Result> }>();
  return (request) => {
    const { services, clusters, namespaces, range, signal, ...rest } = request;
    const key = JSON.stringify([services?.toSorted(), clusters?.toSorted(), namespaces?.toSorted(), rest]);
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
