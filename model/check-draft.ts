import type { Dropped } from '../domain/explanation.ts';
import { clip, oneLine } from '../domain/text.ts';
import { checkClaim, refuted, type Verified } from './claims.ts';
import { type Draft, MAX_COMMENT_LENGTH } from './draft.ts';
import type { Grounds } from './facts.ts';
import { checkHypothesis } from './hypothesis.ts';
import { withoutLinks } from './links.ts';
import { backingFor, type Standings, supports } from './reorder.ts';
import type { Checked } from './thread.ts';

/** Keeps of a model's answer what the evidence bears out, and says what it did not keep. */
export function checkDraft(draft: Draft, grounds: Grounds, standings: Standings): Checked {
  const dropped: Checked['dropped'] = [];
  const kept = <Result extends object>(result: Result | Dropped, said: string): Result | null => {
    if (!('reason' in result)) return result;
    dropped.push({ ...result, text: clip(said, 100) });
    return null;
  };

  const verified = draft.claims.flatMap(
    (claim) => kept(checkClaim(claim, grounds), `${claim.type} [${claim.evidence.join(', ')}]`) ?? [],
  );
  const wanted = draft.lead && draft.lead !== standings.lead?.service ? draft.lead : null;
  const backing =
    wanted === null ? null : kept(backingFor(wanted, verified, grounds, standings), `${wanted} first`);
  const lead = backing ? wanted : null;
  const { hypothesis: guess, action, comment } = draft;
  const target = lead ?? standings.lead?.service;
  const claims = new Map(
    [...(backing ?? []), ...verified].map(({ text, evidence }) => [text, { text, evidence }]),
  );

  return {
    claims: [...claims.values()],
    lead,
    suspects: null,
    hypothesis: guess
      ? kept(checkHypothesis(guess, grounds), `${guess.mechanism} in ${guess.service}`)
      : null,
    suggestion: action ? kept(suggestionFor(action, target, verified), action.name) : null,
    comment: comment?.trim() ? withoutLinks(clip(oneLine(comment), MAX_COMMENT_LENGTH)) : null,
    dropped,
  };
}

/** An action may touch only the lead, needs a verified claim of trouble there, and goes back only to a version on record. */
function suggestionFor(
  { name, parameters: given }: NonNullable<Draft['action']>,
  lead: string | undefined,
  verified: Verified[],
): NonNullable<Checked['suggestion']> | Dropped {
  // Strict schemas spell "not given" as null.
  const parameters = Object.fromEntries(Object.entries(given).filter(([, value]) => value !== null));
  const { service = lead, version } = parameters;
  if (lead === undefined || service !== lead) return refuted('unbacked', 'an action may only touch the lead');

  const undoes = ({ type, facts: [, change] }: Verified): boolean =>
    type === 'follows_change' &&
    change?.observation?.type === 'change' &&
    change.observation.deploy?.previousVersion === version;
  const why = verified.find((claim) => supports(claim, lead) && (version === undefined || undoes(claim)));
  if (why) return { action: name, parameters, why: { text: why.text, evidence: why.evidence } };
  return refuted(
    'unbacked',
    version === undefined
      ? 'no verified claim shows trouble in the lead'
      : 'no follows_change claim cites a deploy that replaced that version',
  );
}
