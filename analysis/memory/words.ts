import type { Brief } from '../../domain/brief.ts';
import type { Evidence } from '../../domain/evidence.ts';
import { shownSuspects } from '../brief/finding.ts';

/** Words of so many log lines that they tell none from another. */
const COMMON = new Set(
  `the and for with from was were has have had not are after before while when this that could can cannot into
   error errors err warn warning info debug fatal failed failure fail request requests level msg message redacted`.split(
    /\s+/,
  ),
);

/** The telling words of a text, in order and in lower case. */
export function searchTerms(text: string): string[] {
  return (text.toLowerCase().match(/\p{L}{3,}/gu) ?? []).filter((word) => !COMMON.has(word));
}

/** What a brief cites as having gone wrong, without what it ruled out or only has faint leads on. */
export function symptomsCited(brief: Brief): Evidence[] {
  if (brief.verdict === 'nothing_abnormal') return [];
  const claims = [brief.headline, ...brief.findings, ...shownSuspects(brief).slice(0, 1)];
  const ids = new Set(claims.flatMap(({ evidence }) => evidence));
  return brief.evidence.filter((one) => ids.has(one.id) && !('since' in one && one.since === null));
}

/** The service that a brief points to, if it points to one. */
export function leadService(brief: Brief): string | null {
  return shownSuspects(brief)[0]?.service ?? null;
}
