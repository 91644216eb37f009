import type { Recording, Truth } from '../../connectors/recording/index.ts';
import type { Suspect, Verdict } from '../../domain/brief.ts';
import { Random } from '../../domain/random.ts';
import { MINUTE } from '../../domain/time.ts';
import { type Altered, alterations } from './alterations.ts';
import type { Contents } from './contents.ts';

/** What Sitrep said of an altered case, and what would have been right. */
export interface Trial {
  culprit: string | null;
  verdict: Verdict;
  suspects: Pick<Suspect, 'service' | 'confidence'>[];
}

export interface Original {
  recording: Recording;
  contents: Contents;
  truth: Truth;
  /** What the alert is about. */
  subject: string | null;
}

/** Each alteration that applies to the case, by name. `seed` should differ from case to case. */
export function* alteredCases(
  { recording, contents, truth, subject }: Original,
  seed: string,
): Generator<[string, Altered]> {
  if (truth.service === null) return;
  const named = truth.service.toLowerCase();
  const culprit = contents.services.find((name) => name.toLowerCase() === named) ?? truth.service;
  const faultTime = truth.startedAt ? Date.parse(truth.startedAt) : contents.alertTime - 2 * MINUTE;
  for (const alteration of alterations) {
    const random = new Random(`${seed} ${alteration.name}`);
    const altered = alteration.apply({ ...contents, recording, culprit, subject, faultTime, random });
    if (altered) yield [alteration.name, altered];
  }
}
