import { judgeRecovery, citedSymptoms } from '../../analysis/recovery.ts';
import { briefAt } from '../../db/briefs.ts';
import { changeGates, listGates } from '../../db/gates.ts';
import type { Recovery } from '../../domain/gate.ts';
import type { Incident } from '../../domain/incident.ts';
import { remember } from '../remember.ts';
import { askSources } from '../tools/ask-sources.ts';
import { actionWithId } from './execute.ts';
import { locateIncident } from '../tools/place.ts';
import type { ActionDependencies } from './propose.ts';

/** Reads again the metrics that the change was meant to mend, and stores with the action what they say. */
export async function checkRecovery(
  incident: Incident,
  id: string,
  dependencies: ActionDependencies,
): Promise<Recovery> {
  const { database, config } = dependencies;
  const { createdAt, sentAt } = actionWithId(await listGates(database, incident.id), id);
  // The brief that the change was proposed on: a later one may no longer mention the symptom.
  const brief = await briefAt(database, incident.id, createdAt);
  const symptoms = brief ? citedSymptoms(brief) : [];
  const range = { from: Date.parse(sentAt ?? createdAt), to: dependencies.now() };
  const request = {
    services: [...new Set(symptoms.map(({ service }) => service))],
    metrics: [...new Set(symptoms.map(({ metric }) => metric))],
    ...(await locateIncident(incident, dependencies.store)),
    range,
  };

  const { answers, gaps } = await askSources(dependencies, (source, signal) =>
    symptoms.length > 0 ? source.readMetrics?.({ ...request, signal }) : undefined,
  );
  const judged = judgeRecovery(
    symptoms,
    answers.flatMap(({ series }) => series),
    range.from,
    range.to,
  );
  const recovery = { ...judged, text: config.redactor([judged.text, ...gaps].join('; ')) };

  await changeGates(database, incident.id, (gates) => ({
    save: { ...actionWithId(gates, id), recovery },
    audit: {
      kind: 'tool_call',
      actor: 'sitrep',
      name: 'check_recovery',
      outcome: recovery.status,
      detail: { action: id, input: request, summary: recovery.text },
    },
    result: recovery,
  }));
  // The alerts often resolve first, and the incident was then remembered without its fix.
  await database.transaction((transaction) => remember(transaction, incident.id));
  return recovery;
}
