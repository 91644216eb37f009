import type { Brief, Claim, Suspect } from '../../domain/brief.ts';
import { groupBy } from '../../domain/group-by.ts';
import { oneLine } from '../../domain/text.ts';
import { suggestionLines } from '../memory/lines.ts';
import { explanationLines } from './explanation.ts';
import { shownSuspects } from './finding.ts';
import { type Line, type Paragraph, withAnd } from './phrases.ts';

const MAX_RUNNERS_UP = 2;

/** The one arrangement of a brief. Terminal, Markdown, Slack and web differ only in how they draw it. */
export function layOut(brief: Brief): Paragraph[] {
  const [lead, ...others] = shownSuspects(brief);
  const diagnosis = [
    line('headline', stateLabel(brief), brief.headline),
    ...(lead ? [suspectLine(leadLabel(brief, lead), lead)] : []),
    ...brief.findings.map((finding) => line('bullet', null, finding)),
    ...runnersUp(others, brief),
  ];
  const advice = [
    ...joined('Ruled out', brief.ruledOut),
    ...(brief.nextSteps.length > 0
      ? [line('labelled', 'Next', { text: brief.nextSteps.join(' '), evidence: [] })]
      : []),
    ...joined('Not checked', gapClaims(brief)),
  ];
  return [diagnosis, explanationLines(brief), advice, suggestionLines(brief)].filter(
    (paragraph) => paragraph.length > 0,
  );
}

function stateLabel({ verdict, recovered, onset }: Brief): string {
  if (verdict === 'no_data') return 'No data';
  if (verdict === 'nothing_abnormal') return 'Nothing abnormal found';
  if (onset === null) return 'Unconfirmed';
  return recovered ? 'Recovered' : 'Ongoing';
}

function leadLabel({ verdict }: Brief, lead: Suspect): string {
  if (verdict === 'likely_cause') return `Likely cause (${lead.confidence} confidence)`;
  return 'Cause unclear; best lead';
}

/** A second fault gets a line of its own, and so does why the runner-up is not it. Weak leads are only named. */
function runnersUp(others: Suspect[], { suspects: [lead], runnerUp }: Brief): Line[] {
  const shown = others.slice(0, MAX_RUNNERS_UP);
  const weak = shown
    .filter(({ confidence, service }) => confidence === 'low' && service !== runnerUp?.service)
    .map(({ service }) => service);
  return [
    ...shown
      .filter(({ confidence }) => confidence !== 'low')
      .map((suspect) => suspectLine(`Also suspect (${suspect.confidence} confidence)`, suspect)),
    ...(runnerUp ? [line('labelled', 'Runner-up', runnerUp)] : []),
    ...(weak.length > 0 && lead?.confidence !== 'high'
      ? [line('labelled', 'Other leads', { text: weak.join(', '), evidence: [] })]
      : []),
  ];
}

function suspectLine(label: string, { service, reason, evidence }: Suspect): Line {
  return line('labelled', label, {
    text: `${service}. ${reason.charAt(0).toUpperCase()}${reason.slice(1)}`,
    evidence,
  });
}

/** Gaps with one reason are told together: "deploys and logs (no source is configured)". */
function gapClaims({ notChecked }: Brief): Claim[] {
  return [...groupBy(notChecked, ({ why }) => why)].map(([why, gaps]) => ({
    text: `${withAnd(gaps.map(({ what }) => what))} (${why})`,
    evidence: [],
  }));
}

function joined(label: string, claims: Claim[]): Line[] {
  if (claims.length === 0) return [];
  const text = claims.map((claim) => claim.text).join('; ');
  return [
    line('labelled', label, { text, evidence: [...new Set(claims.flatMap((claim) => claim.evidence))] }),
  ];
}

function line(style: Line['style'], label: string | null, { text, evidence }: Claim): Line {
  return { style, label, text: oneLine(text), citations: evidence };
}
