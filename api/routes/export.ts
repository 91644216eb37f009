import { captureIncident } from '../../activities/capture.ts';
import { exportRuns } from '../../activities/export/index.ts';
import { Capture } from '../../connectors/recording/write.ts';
import { EXPORT_HEADERS, ExportRequest } from '../../domain/export.ts';
import { actionDependencies, type ApiParts, type App } from '../app.ts';
import { IncidentParams, requireIncident } from './incidents.ts';

export function exportRoutes(app: App, parts: ApiParts): void {
  app.get(
    '/api/export',
    {
      // It holds whole prompts, and the replies that failed their checks.
      config: { access: 'admin' },
      schema: {
        summary: "A sample of a model's runs, as JSON Lines for fine-tuning",
        querystring: ExportRequest,
      },
    },
    async ({ query }, reply) => {
      const { lines, matched, exported } = await exportRuns(parts, query);
      reply
        .type('application/x-ndjson; charset=utf-8')
        .headers({ [EXPORT_HEADERS.matched]: matched, [EXPORT_HEADERS.exported]: exported });
      return lines.map((line) => `${JSON.stringify(line)}\n`).join('');
    },
  );
}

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
      captureIncident(await requireIncident(parts.database, id), actionDependencies(parts)),
  );
}
