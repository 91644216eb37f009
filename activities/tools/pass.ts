import type { EvidenceKind, Readings } from '../../analysis/evidence-kind.ts';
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

/** The kinds that a look reads. One from 0.1.0 has no list of them, and reads the expected ones. */
export function plannedKinds(bounds: Bounds | null): EvidenceKind[] {
  return evidenceKinds.filter(({ tool, expected }) => bounds?.reads?.includes(tool.name) ?? expected);
}

/** The bounds that a look's first stage set. */
export async function loadBounds(store: Store, pass: TriagePass): Promise<Bounds> {
  return firstStage(await store.findSteps(pass.incidentId, [stepKey(pass, 'get_alert_context')]), pass)
    .bounds;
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
  const { bounds, gaps } = firstStage(steps, pass);
  const extension = settledExtension(steps, pass);
  const planned = plannedKinds(bounds);
  const readings = evidenceKinds.map((kind): [string, Reading<unknown>] => {
    const made = readKeys(pass, kind.tool.name)
      .slice(0, extension + 1)
      .flatMap((key) => steps.get(key) ?? []);
    const step = made.findLast(({ status }) => status !== 'failed') ?? made[0];
    return [kind.name, step || planned.includes(kind) ? storedReading(kind.digest, step) : NO_SOURCE];
  });
  return { ...bounds, contextGaps: gaps, readings: Object.fromEntries(readings) };
}

function firstStage(steps: ReadonlyMap<string, Step>, pass: TriagePass): { bounds: Bounds; gaps: string[] } {
  const { data, gaps } = parseReading('get_alert_context', steps.get(stepKey(pass, 'get_alert_context')));
  if (!data) throw new InputError(`Look ${pass.look} at incident ${pass.incidentId} has no context`);
  return { bounds: data, gaps };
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
