import { z } from 'zod';
import { InputError } from '../../domain/errors.ts';
import type { TimeSettings } from '../files/clock.ts';
import { readJson } from '../files/text.ts';
import type { Source } from '../source.ts';
import { FILES, findFiles } from './folder.ts';
import { Truth } from './schemas.ts';
import { loadSource } from './source.ts';

/** An incident saved as a folder: the alert, and the telemetry around it. */
export interface Recording {
  dir: string;
  /** An Alertmanager webhook body, not yet validated. */
  alertBody: unknown;
  source: Source;
}

export async function readRecording(dir: string, times?: TimeSettings): Promise<Recording> {
  const files = findFiles(dir);
  if (!files.alert) throw new InputError(`${dir}: not a recording, because it has no ${FILES.alert}`);
  return {
    dir,
    alertBody: await readJson(files.alert, z.unknown()),
    source: await loadSource('recording', dir, times),
  };
}

/** The answer, or null when there is none. It is read apart from the rest so that what is measured never sees it. */
export async function readTruth(dir: string): Promise<Truth | null> {
  const { truth } = findFiles(dir);
  return truth ? readJson(truth, Truth) : null;
}
