import { resolveRoutes } from '../../config/model.ts';
import { openActions } from '../../connectors/actions/registry.ts';
import type { Standing } from '../../connectors/mcp/standing.ts';
import { openDestinations } from '../../connectors/notes/registry.ts';
import { errorMessage } from '../../domain/errors.ts';
import { type Check, type CheckResult, examine, type Verdict } from './check.ts';

export const checkActions: Check = ({ config, signal }) =>
  Promise.all(
    openActions(config.actions, config.baseDir).map(({ settings, executor }) =>
      examine(`action ${settings.name}`, async () => ['ok', await executor.check(signal)]),
    ),
  );

export const checkNotes: Check = ({ config, signal }) =>
  Promise.all(
    openDestinations(config.notes, config.baseDir).map(({ name, destination }) =>
      examine(`notes ${name}`, async () => ['ok', await destination.check(signal)]),
    ),
  );

/** Lists each server's tools, and calls none. */
export const checkMcp: Check = async ({ config, signal }) => {
  if (config.mcp.servers.length === 0) return [];
  const { McpClient } = await import('../../connectors/mcp/client.ts');
  const isUsed = resolveRoutes(config.model) !== null && !config.model.compact;

  const findings = config.mcp.servers.map(async (settings): Promise<CheckResult[]> => {
    const subject = `mcp ${settings.name}`;
    try {
      return (await new McpClient(settings, config.baseDir).survey(signal)).map((standing) => {
        const [status, detail] = verdictOn(standing, isUsed);
        return { subject, status, detail: `${standing.name}: ${detail}` };
      });
    } catch (error) {
      return [{ subject, status: 'fail', detail: errorMessage(error) }];
    }
  });
  return (await Promise.all(findings)).flat();
};

function verdictOn(standing: Standing, isUsed: boolean): Verdict {
  if (standing.problem !== undefined) return ['fail', standing.problem];
  if (!standing.isDeclaredReadOnly)
    return ['warn', 'it does not say whether it is read-only: make sure that it is'];
  return isUsed ? ['ok', 'read-only'] : ['warn', 'read-only, but no model that takes tools is set'];
}

export const checkModel: Check = async ({ config, signal }) => {
  const routes = resolveRoutes(config.model);
  if (!routes)
    return [{ subject: 'model', status: 'skip', detail: 'none is set, so briefs come from code alone' }];
  const { tryModel } = await import('./try-model.ts');
  const endpoints = [routes.usual, routes.larger, routes.fallback].filter((endpoint) => endpoint !== null);
  return Promise.all(
    endpoints.map((endpoint) =>
      examine(`model ${endpoint.name}`, () => tryModel(endpoint, config.model, signal)),
    ),
  );
};
