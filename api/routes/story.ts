import { z } from 'zod';
import { Moment } from '../../analysis/timeline.ts';
import { incidentUrl } from '../../config/links.ts';
import type { ApiParts, App } from '../app.ts';
import { postMortem } from '../post-mortem.ts';
import { Calls, loadStory } from '../story.ts';
import { IncidentParams } from './incidents.ts';

const config = { access: 'viewer' } as const;

export function storyRoutes(app: App, parts: ApiParts): void {
  app.get(
    '/api/incidents/:id/timeline',
    {
      config,
      schema: {
        summary: 'Deploys, the onset, alerts, briefs, decisions and changes, in order',
        params: IncidentParams,
        response: { 200: z.object({ timeline: z.array(Moment) }) },
      },
    },
    async ({ params }) => ({ timeline: (await loadStory(parts, params.id)).timeline }),
  );

  app.get(
    '/api/incidents/:id/calls',
    {
      config,
      schema: {
        summary: 'The call graph, with the path from the symptom to the suspect',
        params: IncidentParams,
        response: { 200: Calls },
      },
    },
    async ({ params }) => (await loadStory(parts, params.id)).calls,
  );

  app.get(
    '/api/incidents/:id/export.md',
    { config, schema: { summary: 'The incident as Markdown, for a post-mortem', params: IncidentParams } },
    async ({ params }, reply) => {
      const story = await loadStory(parts, params.id);
      const { id } = story.incident;
      reply
        .type('text/markdown; charset=utf-8')
        .header('content-disposition', `attachment; filename="incident-${id}.md"`);
      return postMortem(story, incidentUrl(parts.config, id));
    },
  );
}
