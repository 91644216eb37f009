import type { PlanActivities, PlannedRead, Summary } from '../activities/plan.ts';
import type { TriagePass } from '../domain/tools.ts';

/** What a run that began on 0.1.0 reads, with a source or without. */
const FIXED_READS: PlannedRead[] = [
  { tool: 'fetch_recent_deploys', label: 'Find recent deploys' },
  { tool: 'query_logs', label: 'Find changed log patterns' },
  { tool: 'query_metrics', label: 'Find shifted metrics' },
];

/**
 * The plan: context, one read for each kind of evidence that has a source (analysis/kinds.ts), summary. Temporal
 * hands it proxies; `sitrep triage` and `sitrep eval` hand it the activities themselves. Results stay in the
 * store, where the summary finds them, and a read that left none is "not checked".
 */
export async function triage(tools: PlanActivities, pass: TriagePass): Promise<Summary> {
  const { reads = FIXED_READS } = await tools.get_alert_context(pass);
  // Trouble that fills the whole range began earlier. The reads say when to go further back, and when to stop.
  for (let extension = 0, again = true; again; extension++) {
    const outcomes = await Promise.allSettled(reads.map((read) => tools.read(read, { ...pass, extension })));
    again = outcomes.some((outcome) => outcome.status === 'fulfilled' && outcome.value.beganEarlier);
  }
  return tools.create_incident_summary(pass);
}
