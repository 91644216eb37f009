import type { Readings } from '../../analysis/evidence-kind.ts';
import { evidenceKinds } from '../../analysis/kinds.ts';
import type { Store } from '../../db/store.ts';
import { InputError } from '../../domain/errors.ts';
import type { Reading } from '../../domain/reading.ts';
import type { Step } from '../../domain/step.ts';
import { stepKey } from '../../domain/step-key.ts';
import type { Look } from '../../domain/tools.ts';
import type { Bounds } from './scope.ts';
import { readingOf, storedReading } from './tool.ts';

/** How often one look may go further back, for trouble that fills its whole range. */
export const MAX_EXTENSIONS = 2;

const NO_SOURCE: Reading<never> = { status: 'not_configured', data: null, gaps: ['no source is configured'] };

export interface LoadedLook extends Bounds {
  contextGaps: string[];
  readings: Readings;
}

export function readKey(look: Look, tool: string, extension: number): string {
  return stepKey(look, extension === 0 ? tool : `earlier-${extension}/${tool}`);
}

/** The bounds that a look's first stage set. */
export async function loadBounds(store: Store, look: Look): Promise<Bounds> {
  return lookIn(await store.findSteps(look.incidentId, [stepKey(look, 'get_alert_context')]), look);
}

/** What the plan's tools found in one look. */
export async function loadLook(store: Store, look: Look): Promise<LoadedLook> {
  const keys = evidenceKinds.flatMap(({ tool }) => readKeys(look, tool.name));
  return lookIn(await store.findSteps(look.incidentId, [stepKey(look, 'get_alert_context'), ...keys]), look);
}

/** The same, from steps that are at hand, by key.  */
export function lookIn(steps: ReadonlyMap<string, Step>, look: Look): LoadedLook {
  const { data, gaps } = readingOf('get_alert_context', steps.get(stepKey(look, 'get_alert_context')));
  if (!data) throw new InputError(`Look ${look.look} at incident ${look.incidentId} has no context`);
  const extension = settledExtension(steps, look);
  const readings = evidenceKinds.map(({ name, tool, digest, expected }): [string, Reading<unknown>] => {
    const made = readKeys(look, tool.name)
      .slice(0, extension + 1)
      .flatMap((key) => steps.get(key) ?? []);
    const step = made.findLast(({ status }) => status !== 'failed') ?? made[0];
    const planned = data.reads?.includes(tool.name) ?? expected;
    return [name, step || planned ? storedReading(digest, step) : NO_SOURCE];
  });
  return { ...data, contextGaps: gaps, readings: Object.fromEntries(readings) };
}

/** How far back the trouble's beginning was found. If it never was, the usual range has the finest samples. */
function settledExtension(steps: ReadonlyMap<string, Step>, look: Look): number {
  const extensions = evidenceKinds.map((kind) =>
    readKeys(look, kind.tool.name).findIndex((key, extension) => {
      const digest = extension > 0 && kind.beganEarlier && storedReading(kind.digest, steps.get(key)).data;
      return Boolean(digest) && !kind.beganEarlier?.(digest);
    }),
  );
  return Math.max(0, ...extensions);
}

function readKeys(look: Look, tool: string): string[] {
  return Array.from({ length: MAX_EXTENSIONS + 1 }, (_, extension) => readKey(look, tool, extension));
}
