import type { McpClient } from '../../connectors/mcp/client.ts';
import { type McpServerSettings, offeredName } from '../../connectors/mcp/settings.ts';
import type { Standing } from '../../connectors/mcp/standing.ts';
import { isFor } from '../../connectors/scope.ts';
import { errorMessage } from '../../domain/errors.ts';
import { clip } from '../../domain/text.ts';
import { MINUTE } from '../../domain/time.ts';
import { isRecord } from '../../domain/validation.ts';
import { type Dependencies, requireIncident } from '../dependencies.ts';
import { askModel } from './ask.ts';
import { type FollowUpTool, type ModelDependencies, textTool } from './case-file.ts';
import { createModelActivities, type ModelActivities } from './index.ts';

/** How long a server's list of tools, or its failure to give one, is remembered. */
const SURVEY_LIFETIME_MS = MINUTE;
const MAX_QUERY = 300;

/** The model's activities, with the allow-listed tools of the configured MCP servers to plan with. */
export function createModelActivitiesWithMcp(dependencies: ModelDependencies): ModelActivities {
  const servers = dependencies.config.mcp.servers.map((settings) => openServer(settings, dependencies));
  return {
    // A worker that never saw a server's list must still be able to make a call that another one planned.
    ...createModelActivities({ ...dependencies, followUpTools: servers.flatMap(({ allowed }) => allowed) }),

    async ask_model(task, key) {
      const { environment } = await requireIncident(dependencies.store, task.incidentId);
      const offered = await Promise.all(servers.map((server) => server.offeredFor(environment)));
      return askModel(task, key, { ...dependencies, followUpTools: offered.flat() });
    },
  };
}

interface Server {
  allowed: FollowUpTool[];
  /** Those that the server has and that may be used, as it describes them. Never fails. */
  offeredFor(environment: string | null): Promise<FollowUpTool[]>;
}

function openServer(settings: McpServerSettings, { config, log, now }: Dependencies): Server {
  let opened: McpClient | undefined;
  const open = async (): Promise<McpClient> => {
    // The SDK is slow to load, and most workers never need it.
    const { McpClient } = await import('../../connectors/mcp/client.ts');
    return (opened ??= new McpClient(settings, config.baseDir));
  };
  const toolOf = (name: string, description = '', parameters = {}): FollowUpTool =>
    textTool({
      ...{ name: offeredName(settings, name), description, parameters, strict: false },
      refusal: (args) => (isRecord(args) ? null : 'the arguments must be an object that fits the schema'),
      async call({ arguments: args }, { attempt }) {
        const client = await open();
        const text = await client.call(name, isRecord(args) ? args : {}, attempt().signal);
        const query = clip(config.redactor(`${name} ${JSON.stringify(args)}`), MAX_QUERY);
        return { text, origin: { source: client.system, query, link: null } };
      },
    });

  const usable = (standing: Standing): FollowUpTool[] => {
    if (standing.problem === undefined)
      return [toolOf(standing.name, standing.description, standing.parameters)];
    log.warn(
      { server: settings.name, tool: standing.name, why: standing.problem },
      'an MCP tool is not offered',
    );
    return [];
  };

  let survey = { at: -Infinity, tools: Promise.resolve<FollowUpTool[]>([]) };
  return {
    allowed: settings.tools.map((name) => toolOf(name)),
    async offeredFor(environment) {
      if (!isFor(settings, environment)) return [];
      if (now() - survey.at > SURVEY_LIFETIME_MS) {
        const earlier = survey.tools;
        const tools = open()
          .then((client) => client.survey())
          .then(
            (standings) => standings.flatMap(usable),
            (error: unknown) => {
              log.warn({ why: errorMessage(error) }, "an MCP server's tools could not be listed");
              return earlier;
            },
          );
        survey = { at: now(), tools };
      }
      return survey.tools;
    },
  };
}
