import type { Brief, Suspect } from '../../domain/brief.ts';

/** The suspects that a reader is told of. Where no trouble was seen, the rest only rank everyday noise. */
export function shownSuspects({ verdict, onset, suspects }: Brief): Suspect[] {
  if (verdict === 'nothing_abnormal') return [];
  return verdict === 'cause_unclear' && onset === null ? suspects.filter(({ deploy }) => deploy) : suspects;
}

/** Equal for two briefs that would lead a reader to do the same thing, however their numbers differ. */
export function conclusionKey(brief: Brief): string {
  const { verdict, recovered, notChecked } = brief;
  const [lead] = shownSuspects(brief);
  // A cause that only restates the symptom comes and goes with the evidence, and asks nothing new of a reader.
  const cause = lead?.cause && !['slow', 'errors', 'unknown'].includes(lead.cause) ? lead.cause : null;
  return JSON.stringify({
    cause,
    verdict,
    lead: lead
      ? [lead.service, lead.confidence, lead.deploy?.version ?? null, lead.replacedBy?.version ?? null]
      : null,
    recovered,
    notChecked: [...new Set(notChecked.map(({ what }) => what))].sort(),
  });
}
