import type { ReadRequest, Source } from '../connectors/source.ts';
import type { Queryable } from '../db/database.ts';
import { hasDeploys, listDeploys } from '../db/deploys.ts';
import { deploysTo } from '../domain/environment.ts';
import { toIso } from '../domain/time.ts';

export const POSTED_DEPLOYS = 'posted deploys';
const MAX_DEPLOYS = 1000;

/** The deploys that CI has posted to Sitrep, as a source like any other. */
export function postedDeploys(database: Queryable): Source {
  const name = POSTED_DEPLOYS;

  async function read(
    request: Omit<ReadRequest, 'services'> & { services?: string[] },
  ): Promise<ReturnType<typeof deploysTo>> {
    const { services, range } = request;
    const all = await listDeploys(database, { services, range, limit: MAX_DEPLOYS });
    const { deploys, gaps } = deploysTo(request, all);
    if (all.length === MAX_DEPLOYS) gaps.push(`only the newest ${MAX_DEPLOYS} deploys were read`);
    return { deploys, gaps };
  }

  return {
    name,
    async describe(request) {
      const { deploys } = await read(request);
      return { services: deploys.map(({ service }) => service), edges: [], gaps: [] };
    },
    async readDeploys(request) {
      const { range } = request;
      const { deploys, gaps } = await read(request);
      if (deploys.length === 0 && !(await hasDeploys(database))) return undefined;
      return {
        deploys,
        gaps,
        origin: {
          source: name,
          query: `deploys from ${toIso(range.from)} to ${toIso(range.to)}`,
          link: null,
        },
      };
    },
  };
}
