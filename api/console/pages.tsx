import type { VNode } from 'preact';
import { actionsFor } from '../../activities/actions/propose.ts';
import { resolveRoutes } from '../../config/model.ts';
import { IncidentFilter, listIncidents, tallyIncidents } from '../../db/incident-list.ts';
import { incidentStamp, listStamp } from '../../db/stamps.ts';
import type { Principal } from '../../domain/access.ts';
import { parseInput } from '../../domain/validation.ts';
import { requirePrincipal } from '../access.ts';
import type { ApiParts, App } from '../app.ts';
import { ErrorBody } from '../errors.ts';
import { IncidentParams } from '../routes/incidents.ts';
import { loadStory } from '../story.ts';
import { commandRoutes, filledIn } from './commands.ts';
import { IncidentPage } from './incident-page.tsx';
import { HTML, Layout, renderPage, sendPage } from './layout.tsx';
import { ListPage } from './list-page.tsx';

const config = { access: 'viewer', page: true } as const;

// Each page reads its stamp first. Whatever changes while the rest is read then brings another update.
export function consoleRoutes(app: App, parts: ApiParts): void {
  const { database } = parts;

  // An error is the API's own, drawn as a page.
  app.addHook('onSend', async ({ principal }, reply, payload) => {
    if (reply.statusCode < 400 || typeof payload !== 'string') return payload;
    const { message } = ErrorBody.parse(JSON.parse(payload)).error;
    reply.type(HTML);
    return renderPage(<ErrorPage principal={principal} status={reply.statusCode} message={message} />);
  });

  app.get('/', { config }, async (request, reply) => {
    const filter = parseInput(IncidentFilter, filledIn(Object.entries(request.query as object)));
    const stamp = await listStamp(database);
    const [page, tally] = await Promise.all([listIncidents(database, filter), tallyIncidents(database)]);
    const baseUrl = parts.config.server.publicUrl ?? `${request.protocol}://${request.host}`;
    return sendPage(
      reply,
      <ListPage principal={requirePrincipal(request)} {...{ ...page, filter, tally, stamp, baseUrl }} />,
    );
  });

  app.get('/incidents/:id', { config, schema: { params: IncidentParams } }, async (request, reply) => {
    const stamp = await incidentStamp(database, request.params.id);
    const story = await loadStory(parts, request.params.id);
    return sendPage(
      reply,
      <IncidentPage
        principal={requirePrincipal(request)}
        story={story}
        stamp={stamp}
        offered={actionsFor(story.incident, parts.actions)}
        hasModel={Boolean(resolveRoutes(parts.config.model))}
      />,
    );
  });

  commandRoutes(app, parts);
}

function ErrorPage(props: { principal: Principal | null; status: number; message: string }): VNode {
  const title = props.status === 404 ? 'Not found' : 'That did not work';
  return (
    <Layout title={title} principal={props.principal} narrow>
      <section class="card stack">
        <h1>{title}</h1>
        <p role="alert">{props.message}</p>
        <a href="/">See all incidents</a>
      </section>
    </Layout>
  );
}
