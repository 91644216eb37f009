import { count } from '../../domain/text.ts';
import { joiningEntries } from '../files/log-records.ts';
import { acrossEnvironments } from '../scope.ts';
import type { Source } from '../source.ts';
import { sampleLogs } from './sample.ts';
import type { LogSettings } from './settings.ts';
import type { LogStore } from './store.ts';

type LogSource = Required<Pick<Source, 'name' | 'describe' | 'readLogs'>>;

/** Any log server as a source. */
export function logSource(name: string, store: LogStore, settings: LogSettings): LogSource {
  return {
    name,

    async describe(request) {
      const { values, gaps } = await store.values(settings.fields.service, request);
      return { services: values.toSorted(), edges: [], gaps };
    },

    async readLogs(request, take) {
      if (request.services.length === 0) {
        return { gaps: ['no service is in scope'], origin: { source: name, query: '', link: null } };
      }
      const { lines, total, gaps } = await sampleLogs(store, request, settings);
      // Servers give the newest first, also within one millisecond.
      const records = joiningEntries(take);
      for (const line of lines.toReversed().sort((a, b) => a.time - b.time)) records.add(line);
      records.end();
      if (settings.fields.environment && request.environment === null) {
        gaps.push(acrossEnvironments(store.system));
      }

      const { query, link } = store.explain(request);
      const note = lines.some(({ weight }) => weight !== undefined)
        ? ` (a sample of ${lines.length.toLocaleString('en-US')} from ${count(Math.round(total), 'line')})`
        : '';
      return { gaps, origin: { source: name, query: query + note, link } };
    },
  };
}
