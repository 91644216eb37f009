import type { Readings } from '../../analysis/evidence-kind.ts';
import { evidenceKinds } from '../../analysis/kinds.ts';
import type { Store } from '../../db/store.ts';
import { InputError } from '../../domain/errors.ts';
import type { Reading, Step } from '../../domain/step.ts';
import { stepKey } from '../../domain/step-key.ts';
import type { TriagePass } from '../../domain/tools.ts';
import type { Bounds } from './scope.ts';
import { parseReading, storedReading } from './tool.ts';

/** How often one look may go further back, for trouble that fills its whole range. */
export const MAX_EXTENSIONS = 2;

const NO_SOURCE: Reading<never> = { status: 'not_configured', data: null, gaps: ['no source is configured'] };

export interface LoadedPass extends Bounds {
  contextGaps: string[];
  readings: Readings;
}

export function readKey(pass: TriagePass, tool: string, extension: number): string {
  return stepKey(pass, extension === 0 ? tool : `earlier-${extension}/${tool}`);
}

/** The bounds that a look's first stage set. */
export async function loadBounds(store: Store, pass: TriagePass): Promise<Bounds> {
  return passFromSteps(await store.findSteps(pass.incidentId, [stepKey(pass, 'get_alert_context')]), pass);
}

/** What the plan's tools found in one look. */
export async function loadPass(store: Store, pass: TriagePass): Promise<LoadedPass> {
  const keys = evidenceKinds.flatMap(({ tool }) => readKeys(pass, tool.name));
  return passFromSteps(
    await store.findSteps(pass.incidentId, [stepKey(pass, 'get_alert_context'), ...keys]),
    pass,
  );
}

/** The same, from steps that are at hand, by key. */
export function passFromSteps(steps: ReadonlyMap<string, Step>, pass: TriagePass): LoadedPass {
  const { data, gaps } = parseReading('get_alert_context', steps.get(stepKey(pass, 'get_alert_context')));
  if (!data) throw new InputError(`Look ${pass.look} at incident ${pass.incidentId} has no context`);
  const extension = settledExtension(steps, pass);
  const readings = evidenceKinds.map(({ name, tool, digest, expected }): [string, Reading<unknown>] => {
    const made = readKeys(pass, tool.name)
      .slice(0, extension + 1)
      .flatMap((key) => steps.get(key) ?? []);
    const step = made.findLast(({ status }) => status !== 'failed') ?? made[0];
    const planned = data.reads?.includes(tool.name) ?? expected;
    return [name, step || planned ? storedReading(digest, step) : NO_SOURCE];
  });
  return { ...data, contextGaps: gaps, readings: Object.fromEntries(readings) };
}

/** How far back the trouble's beginning was found. If it never was, the usual range has the finest samples. */
function settledExtension(steps: ReadonlyMap<string, Step>, pass: TriagePass): number {
  const extensions = evidenceKinds.map((kind) =>
    readKeys(pass, kind.tool.name).findIndex((key, extension) => {
      const digest = extension > 0 && kind.beganEarlier && storedReading(kind.digest, steps.get(key)).data;
      return Boolean(digest) && !kind.beganEarlier?.(digest);
    }),
  );
  return Math.max(0, ...extensions);
}

function readKeys(pass: TriagePass, tool: string): string[] {
  return Array.from({ length: MAX_EXTENSIONS + 1 }, (_, extension) => readKey(pass, tool, extension));
}
