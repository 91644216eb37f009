import { routesOf } from '../../config/model.ts';
import { type Check, examine } from './check.ts';

export const checkModel: Check = async ({ config, signal }) => {
  const routes = routesOf(config.model);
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
