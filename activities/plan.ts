import { renderMarkdown } from '../analysis/brief/render.ts';
import type { IncidentState } from '../domain/incident.ts';
import type { Step } from '../domain/step.ts';
import { stepKey } from '../domain/step-key.ts';
import { type Look, Outcome, type ToolArguments, type ToolName } from '../domain/tools.ts';
import type { Dependencies } from './dependencies.ts';
import { runTool } from './tools/run-tool.ts';
import { readingOf } from './tools/tool.ts';
import { type Wants, wantsOf } from './wants.ts';

export interface Summary extends Outcome {
  /** Whether this look changed the brief. */
  revised: boolean;
  /** The current brief as Markdown. */
  details: string;
  wants: Wants;
  /** How the incident stands now. A run may have been started by old word, after the news that outdated it. */
  state: IncidentState | undefined;
}

/** The five tools as the plan calls them. They bear the tools' names, which is what Temporal UI shows. */
export interface PlanActivities {
  get_alert_context(look: Look): Promise<Outcome>;
  fetch_recent_deploys(look: Look): Promise<Outcome>;
  query_logs(look: Look): Promise<Outcome>;
  query_metrics(look: Look): Promise<Outcome>;
  create_incident_summary(look: Look): Promise<Summary>;
}

export function createPlanActivities(dependencies: Dependencies): PlanActivities {
  const run = <Name extends ToolName>(name: Name, look: Look, args: ToolArguments<Name>): Promise<Step> =>
    runTool({ ...look, name, key: stepKey(look, name), actor: 'sitrep', arguments: args }, dependencies);
  const everything = { services: null, from: null, to: null };

  return {
    get_alert_context: async (look) => Outcome.parse(await run('get_alert_context', look, {})),
    fetch_recent_deploys: async (look) => Outcome.parse(await run('fetch_recent_deploys', look, everything)),
    query_logs: async (look) => Outcome.parse(await run('query_logs', look, everything)),
    query_metrics: async (look) =>
      Outcome.parse(await run('query_metrics', look, { ...everything, metrics: null })),
    async create_incident_summary(look) {
      const step = await run('create_incident_summary', look, {});
      const { data } = readingOf('create_incident_summary', step);
      if (!data) throw new Error(step.summary);
      return {
        ...Outcome.parse(step),
        revised: data.revised,
        details: renderMarkdown(data.brief),
        wants: wantsOf(dependencies.config, data.brief),
        state: await dependencies.store.stateOf(look.incidentId),
      };
    },
  };
}
