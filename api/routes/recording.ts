import { captureIncident } from '../../activities/capture.ts';
import { Capture } from '../../connectors/recording/write.ts';
import { type ApiParts, type App, dependenciesOf } from '../app.ts';
import { IncidentParams, requireIncident } from './incidents.ts';

export function recordingRoutes(app: App, parts: ApiParts): void {
  app.get(
    '/api/incidents/:id/recording',
    {
      // It holds whole log lines, where a brief holds only their patterns.
      config: { access: 'admin' },
      schema: {
        summary: "An incident's telemetry, read again and redacted",
        params: IncidentParams,
        response: { 200: Capture },
      },
    },
    async ({ params: { id } }) =>
      captureIncident(await requireIncident(parts.database, id), dependenciesOf(parts)),
  );
}
