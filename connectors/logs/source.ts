import { normalEnvironment } from '../../domain/environment.ts';
import { count } from '../../domain/text.ts';
import { joiningEntries } from '../files/log-records.ts';
import { acrossEnvironments } from '../scope.ts';
import type { Source } from '../source.ts';
import { sampleLogs } from './sample.ts';
import type { LogSettings } from './settings.ts';
import type { LogStore, Selection } from './store.ts';

type LogSource = Required<Pick<Source, 'name' | 'describe' | 'readLogs'>>;

/** Any log server as a source. */
export function logSource(name: string, store: LogStore, settings: LogSettings): LogSource {
  /** Where `prod` finds nothing, the server may call it `production`. */
  async function inAnySpelling<Request extends Selection, Result>(
    request: Request,
    read: (request: Request) => Promise<Result>,
    isEmpty: (result: Result) => boolean,
  ): Promise<[Result, Request]> {
    const result = await read(request);
    const [field, { environment }] = [settings.fields.environment, request];
    if (!field || environment === null || !isEmpty(result)) return [result, request];
    const { values } = await store.values(field, { ...request, services: undefined, environment: null });
    const theirs = values.find((value) => normalEnvironment(value) === normalEnvironment(environment));
    if (theirs === undefined || values.includes(environment)) return [result, request];
    const respelt = { ...request, environment: theirs };
    return [await read(respelt), respelt];
  }

  return {
    name,

    async describe(request) {
      const [{ values, gaps }] = await inAnySpelling(
        request,
        (asked) => store.values(settings.fields.service, asked),
        (found) => found.values.length === 0,
      );
      return { services: values.toSorted(), edges: [], gaps };
    },

    async readLogs(request, take) {
      if (request.services.length === 0) {
        return { gaps: ['no service is in scope'], origin: { source: name, query: '', link: null } };
      }
      const [{ lines, total, gaps }, asked] = await inAnySpelling(
        request,
        (selection) => sampleLogs(store, selection, settings),
        (found) => found.lines.length === 0,
      );
      // Servers give the newest first, also within one millisecond.
      const records = joiningEntries(take);
      for (const line of lines.toReversed().sort((a, b) => a.time - b.time)) records.add(line);
      records.end();
      if (settings.fields.environment && request.environment === null) {
        gaps.push(acrossEnvironments(store.system));
      }

      const { query, link } = store.explain(asked);
      const note = lines.some(({ weight }) => weight !== undefined)
        ? ` (a sample of ${lines.length.toLocaleString('en-US')} from ${count(Math.round(total), 'line')})`
        : '';
      return { gaps, origin: { source: name, query: query + note, link } };
    },
  };
}
