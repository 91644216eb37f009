import { assess } from '../../../activities/model/assessment.ts';
import { loadCaseFile } from '../../../activities/model/case-file.ts';
import { triageRecording } from '../../../cli/triage-recording.ts';
import type { Recording } from '../../../connectors/recording/index.ts';
import { checkDraft } from '../../../model/check-draft.ts';
import type { Draft } from '../../../model/draft.ts';
import type { Grounds } from '../../../model/facts.ts';
import type { Standings } from '../../../model/reorder.ts';

/** Checks answers as if the model had been shown all of these facts. Evidence is named by a pattern of its words. */
export function caseWith(given: Omit<Grounds, 'cited' | 'lead'>, standings: Standings) {
  const grounds = {
    ...given,
    lead: standings.lead?.service,
    cited: new Map(given.facts.map((fact, index) => [String(index + 1), fact])),
  };
  const idFor = (words: RegExp) => {
    const [id] = [...grounds.cited].find(([, { citation }]) => words.test(citation.digest)) ?? [];
    const all = given.facts.map(({ citation }) => citation.digest).join('\n');
    if (!id) throw new Error(`No evidence matches ${words} among:\n${all}`);
    return id;
  };
  const check = (claims: Said[], more: Omit<Draft, 'claims'> = {}) => {
    const typed = claims.map(([type, ...cited]) => ({ type, evidence: cited.map(idFor) }));
    return checkDraft({ claims: typed, ...more }, grounds, standings);
  };
  return { grounds, standings, idFor, check };
}
export type Case = ReturnType<typeof caseWith>;
export type Said = [type: Draft['claims'][number]['type'], ...evidence: RegExp[]];

export async function caseOf(recording: Recording): Promise<Case> {
  const { store } = await triageRecording(recording);
  const file = await loadCaseFile({ incidentId: 'recording', look: 1, id: 'look-1/model' }, {
    store,
  } as never);
  const { facts, relations, standings } = assess(file, []);
  return caseWith({ facts, relations, onset: file.onset }, standings);
}
