import { z } from 'zod';
import { loadPass } from '../../activities/tools/pass.ts';
import { renderText } from '../../analysis/brief/render.ts';
import { observe } from '../../analysis/diagnose.ts';
import { evidenceKinds } from '../../analysis/kinds.ts';
import { incidentUrl } from '../../config/links.ts';
import { IncidentFilter, listIncidents } from '../../db/incident-list.ts';
import type { Principal } from '../../domain/access.ts';
import { displayName } from '../../domain/entity.ts';
import { InputError } from '../../domain/errors.ts';
import type { Evidence } from '../../domain/evidence.ts';
import { notesAboveBrief } from '../../domain/incident.ts';
import type { Observation } from '../../domain/observation.ts';
import { passNumberInKey } from '../../domain/step-key.ts';
import { oneLine, storable } from '../../domain/text.ts';
import { toIso } from '../../domain/time.ts';
import { actionDependencies, type ApiParts } from '../app.ts';
import { incidentDetail } from '../routes/incidents.ts';
import { investigate, Investigation } from '../routes/investigate.ts';

export interface EditorTool<Input = unknown> {
  name: string;
  description: string;
  role: 'viewer' | 'approver';
  input: z.ZodType<Input>;
  run(input: Input, parts: ApiParts, principal: Principal): Promise<string>;
}

const tool = <Input>(definition: EditorTool<Input>): EditorTool => definition;

const MAX_OBSERVATIONS = 50;

const OfIncident = z.object({ incident: z.string().transform(storable).describe('Its id.') });

/** None of them decides, proposes or resolves anything: an editor's model is not a person. */
export const editorTools: EditorTool[] = [
  tool({
    name: 'list_incidents',
    description:
      'Incidents with their likely causes: those that wait for a person, then open ones, then the rest.',
    role: 'viewer',
    input: IncidentFilter.extend({ limit: z.int().min(1).max(100).default(20) }),
    async run(filter, { config, database }) {
      const { incidents, next } = await listIncidents(database, filter);
      const listed = incidents.map(({ workflowId, ...row }) => ({
        ...row,
        url: incidentUrl(config, row.id),
      }));
      return JSON.stringify({ incidents: listed, next });
    },
  }),

  tool({
    name: 'get_brief',
    description:
      "An incident's brief: what is broken, the likely cause, the evidence, and what waits for a person.",
    role: 'viewer',
    input: OfIncident,
    async run({ incident: id }, parts) {
      const incident = await incidentDetail(parts, id);
      const { title, status, brief, actions, reviews } = incident;
      const url = incidentUrl(parts.config, id);
      return [
        oneLine(`${title} (${status})`),
        ...(brief ? notesAboveBrief(incident) : []),
        brief ? renderText(brief, { evidence: true }) : 'There is no brief yet. Ask again in a few seconds.',
        ...[...reviews, ...actions].map((gate) => oneLine(`${gate.id} is ${gate.status}: ${gate.title}`)),
        ...(url ? [`Page: ${url}`] : []),
      ].join('\n\n');
    },
  }),

  tool({
    name: 'get_evidence',
    description:
      "One piece of evidence in full: its query and link, and a metric's points or a sample log line.",
    role: 'viewer',
    input: OfIncident.extend({
      evidence: z.union([z.string(), z.int()]).describe('As the brief cites it: 2 for [2].'),
    }),
    async run({ incident, evidence: id }, parts) {
      const { brief } = await incidentDetail(parts, incident);
      const all = brief?.evidence ?? [];
      const evidence = all.find((one) => one.id === String(id));
      if (evidence) return JSON.stringify(readable(evidence));
      throw new InputError(
        `There is no such evidence; the brief has ${all.map((one) => one.id).join(', ') || 'none'}`,
      );
    },
  }),

  tool({
    name: 'get_observations',
    description:
      'What one read of an incident observed, the gravest first, including all that the brief leaves out.',
    role: 'viewer',
    input: OfIncident.extend({ kind: z.enum(evidenceKinds.map(({ name }) => name)) }),
    async run({ incident: incidentId, kind }, parts) {
      await incidentDetail(parts, incidentId);
      const { store } = actionDependencies(parts);
      const latest = await store.latestBrief(incidentId);
      if (!latest) throw new InputError('There is no brief yet. Ask again in a few seconds.');
      const { context, readings } = await loadPass(store, {
        incidentId,
        look: passNumberInKey(latest.key) ?? 1,
      });
      const all = observe(context, readings)[kind]?.observations ?? [];
      const gravity = (one: Observation): number =>
        'strength' in one ? one.strength : Number(one.type === 'change');
      const observations = all
        .toSorted((a, b) => gravity(b) - gravity(a))
        .slice(0, MAX_OBSERVATIONS)
        .map(({ type, entity, since, citation: { digest, link } }) => {
          return {
            type,
            entity: displayName(entity),
            since: since === null ? null : toIso(since),
            digest,
            link,
          };
        });
      const { status, gaps } = readings[kind] ?? {};
      return JSON.stringify({ status, gaps, observations, omitted: all.length - observations.length });
    },
  }),

  tool({
    name: 'start_triage',
    description: 'Opens an incident for a service and a time, and triages it. It may notify the team.',
    role: 'approver',
    input: Investigation,
    async run(investigation, parts, { name }) {
      const incident = await investigate(parts, investigation, name);
      return JSON.stringify({ incident, url: incidentUrl(parts.config, incident) });
    },
  }),
];

/** Models read dates better than epoch milliseconds. */
function readable(evidence: Evidence): object {
  if (evidence.kind !== 'metric') return evidence;
  return { ...evidence, points: evidence.points.map(([time, value]) => [toIso(time), value]) };
}
