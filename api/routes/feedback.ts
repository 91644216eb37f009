import { giveFeedback } from '../../activities/feedback.ts';
import { Feedback, FeedbackInput } from '../../domain/feedback.ts';
import { requirePrincipal } from '../access.ts';
import type { ApiParts, App } from '../app.ts';
import { IncidentParams, requireIncident } from './incidents.ts';

export function feedbackRoutes(app: App, parts: ApiParts): void {
  app.post(
    '/api/incidents/:id/feedback',
    {
      // What is said here is shown to whoever is on call next time.
      config: { access: 'approver' },
      schema: {
        summary: 'Say whether a brief was right, and what the cause and the fix were',
        params: IncidentParams,
        body: FeedbackInput,
        response: { 200: Feedback },
      },
    },
    async (request) => {
      const { id } = await requireIncident(parts.database, request.params.id);
      return giveFeedback(parts, id, request.body, requirePrincipal(request).name);
    },
  );
}
