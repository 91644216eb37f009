import type { Brief } from '../../domain/brief.ts';
import { oneLine } from '../../domain/text.ts';
import type { Line } from './phrases.ts';

/** What a model added gets a paragraph of its own. */
export function explanationLines({ explanation, suspects: [lead] }: Brief): Line[] {
  if (!explanation) return [];
  const { model, claims, hypothesis, suspects, replaces, held } = explanation;
  const labelled = (label: string, text: string, citations: string[] = []): Line => {
    return { style: 'labelled', label, text: oneLine(text), citations };
  };
  const flag = held ? ', from a flagged run' : '';
  const lines = claims.map(({ text, evidence }, index): Line => {
    const line = labelled(`Model's reading${flag}`, text, evidence);
    return index === 0 ? line : { ...line, style: 'bullet', label: null };
  });
  // With no citations, which would lend it weight.
  if (hypothesis) lines.push(labelled(`Unverified guess${flag}`, hypothesis.text));

  const [theirs] = suspects ?? [];
  if (!theirs) return lines;
  if (replaces) {
    const before = replaces.lead === null ? 'no suspect' : `${replaces.lead} first`;
    return [
      labelled('Reordered by the model', `${model} put ${theirs.service} first; code alone had ${before}`),
      ...lines,
    ];
  }
  const text = `${model} puts ${theirs.service} first${lead ? `, not ${lead.service}` : ''}`;
  return [...lines, labelled(`Model disagrees (${theirs.confidence} confidence)`, text, theirs.evidence)];
}

/** The brief as it may be sent out unasked. */
export function withoutHeldExplanation(brief: Brief): Brief {
  const { explanation, ...fromCode } = brief;
  if (!explanation?.held) return brief;
  const { headline, suspects, findings, ruledOut } = brief;
  const cited = new Set(
    [headline, ...suspects, ...findings, ...ruledOut].flatMap(({ evidence }) => evidence),
  );
  return { ...fromCode, evidence: brief.evidence.filter(({ id }) => cited.has(id)) };
}
