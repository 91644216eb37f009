import { composeBrief } from '../../analysis/brief/compose.ts';
import { conclusionKey } from '../../analysis/brief/finding.ts';
import type { BriefRevision, Store } from '../../db/store.ts';
import type { Brief } from '../../domain/brief.ts';
import type { Reading } from '../../domain/step.ts';
import { passNumberInKey, stepKey } from '../../domain/step-key.ts';
import { SECOND } from '../../domain/time.ts';
import type { Outcome, TriagePass } from '../../domain/tools.ts';
import { secondsHistogram } from '../instruments.ts';
import { withSuggestions } from '../suggestions.ts';
import { loadPass } from './pass.ts';
import { parseReading, type Tool } from './tool.ts';

export const createIncidentSummary: Tool<'create_incident_summary'> = async (call, dependencies) => {
  const { store } = dependencies;
  const [{ context, contextGaps, readings }, latest, incident] = await Promise.all([
    loadPass(store, call),
    store.latestBrief(call.incidentId),
    store.findIncident(call.incidentId),
  ]);
  const found = withGaps(composeBrief(context, readings), contextGaps);

  const blind = Object.values(readings).some(({ status }) => status === 'failed');
  // A revision under this key is our own, from an attempt that died before it could say so.
  if (
    latest &&
    latest.key !== call.key &&
    !supersedes(found, await briefFromCode(latest, call, store), blind)
  ) {
    const data = { brief: latest.brief, revision: latest.revision, revised: false };
    return { ...whyUnrevised(Object.values(readings), found), data };
  }

  const brief = incident ? await withSuggestions(found, incident, context, dependencies) : found;
  const revision = await store.saveBrief(call.incidentId, call.key, brief);
  if (!latest && incident) {
    secondsHistogram('sitrep_first_brief_seconds', 'From the first alert to the first brief').record(
      (dependencies.now() - Date.parse(incident.openedAt)) / SECOND,
    );
  }
  return {
    status: 'found',
    gaps: [],
    data: { brief, revision, revised: true },
    summary: describeVerdict(brief),
  };
};

/** Held against a brief that a model has reordered, every look would undo that with nothing new to say. */
async function briefFromCode({ key, brief }: BriefRevision, call: TriagePass, store: Store): Promise<Brief> {
  if (!brief.explanation?.replaces) return brief;
  const madeBy = stepKey({ ...call, look: passNumberInKey(key) ?? call.look }, 'create_incident_summary');
  const steps = await store.findSteps(call.incidentId, [madeBy]);
  return parseReading('create_incident_summary', steps.get(madeBy)).data?.brief ?? brief;
}

/** A look that lost sight of a source knows less than the one before, and must not talk a finding away. */
function supersedes(brief: Brief, earlier: Brief, blind: boolean): boolean {
  const wasChecked = (what: string): boolean => !earlier.notChecked.some((gap) => gap.what === what);
  if (brief.verdict === 'no_data' && earlier.verdict !== 'no_data') return false;
  if (blind && brief.notChecked.some(({ what }) => wasChecked(what))) return false;
  return conclusionKey(brief) !== conclusionKey(earlier);
}

/** Only a look that saw everything may say that nothing has changed. */
function whyUnrevised(readings: Reading<unknown>[], found: Brief): Outcome & { gaps: string[] } {
  const failed = readings.filter(({ status }) => status === 'failed');
  if (failed.length === 0 && found.verdict !== 'no_data') {
    return { status: 'found', gaps: [], summary: 'The finding has not changed' };
  }
  const gaps = found.notChecked.map(({ what, why }) => `${what}: ${why}`);
  const readAnything = readings.some(({ status }) => status === 'found' || status === 'partial');
  const lost = readAnything ? 'Not everything could be read' : 'This look read nothing';
  const why = failed[0]?.gaps[0] ?? 'the sources hold no data for it';
  return { status: 'partial', gaps, summary: `${lost}, so the earlier brief stands unconfirmed (${why})` };
}

/** A source that is down fails the context and its own read alike, and is named once. */
function withGaps(brief: Brief, contextGaps: string[]): Brief {
  const untold = contextGaps.filter((gap) => !brief.notChecked.some(({ why }) => why.includes(gap)));
  return {
    ...brief,
    notChecked: [...brief.notChecked, ...untold.map((why) => ({ what: 'some services', why }))],
  };
}

function describeVerdict({ verdict, suspects: [lead] }: Brief): string {
  const words = verdict.replace('_', ' ');
  return verdict === 'likely_cause' && lead
    ? `${words}: ${lead.service} (${lead.confidence} confidence)`
    : words;
}
