import pLimit from 'p-limit';
import { SourceError } from '../domain/errors.ts';

const AT_ONCE = 4;

/** Reads the parts of a source, such as its namespaces. One that fails is a gap, unless they all do. */
export async function readEach<Item>(
  parts: string[],
  read: (part: string) => Promise<{ items: Item[]; gaps: string[] }>,
): Promise<{ items: Item[]; gaps: string[] }> {
  const inTurn = pLimit(AT_ONCE);
  const failures: SourceError[] = [];
  const reads = await Promise.all(
    parts.map((part) =>
      inTurn(() => read(part)).catch((error: unknown) => {
        if (!(error instanceof SourceError)) throw error;
        failures.push(error);
        return { items: [], gaps: [`${part}: ${error.message}`] };
      }),
    ),
  );
  throwIfAllFailed(failures, parts.length);
  return { items: reads.flatMap(({ items }) => items), gaps: reads.flatMap(({ gaps }) => gaps) };
}

/** A passing failure goes before a lasting one, since a retry may then bring part of the answer. */
export function throwIfAllFailed(failures: SourceError[], tried: number): void {
  const failure = failures.find(({ transient }) => transient) ?? failures[0];
  if (failure && failures.length === tried) throw failure;
}
