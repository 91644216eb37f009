import type { RuleRequest } from '../../connectors/source.ts';
import type { AlertContext } from '../../domain/context.ts';
import { type Relation, entityNamed } from '../../domain/entity.ts';
import type { Dependencies } from '../dependencies.ts';
import { askSources } from './ask-sources.ts';

type Request = Omit<RuleRequest, 'signal'>;

export function alertIn({
  title,
  labels = {},
  service,
  alertTime,
}: Pick<AlertContext, 'title' | 'labels' | 'service' | 'alertTime'>): Request['alert'] {
  return { name: title, labels, service, time: alertTime };
}

/**
 * What an alert is about, when its labels name nothing that a source knows: only a host's address, say, or the job
 * of an exporter. A name that it does give stays, as another name for what was found.
 */
export async function locateSubject(
  request: Request,
  known: readonly string[],
  dependencies: Dependencies,
): Promise<{ service: string | null; relations: Relation[] }> {
  const { service } = request.alert;
  if (service !== null && known.includes(service)) return { service, relations: [] };
  const { answers } = await askSources(dependencies, (source, signal) =>
    source.locateAlert?.({ ...request, signal }),
  );
  const subject = answers.find((answer) => answer.subject !== undefined)?.subject;
  if (subject === undefined || service === null) return { service: subject ?? service, relations: [] };
  return {
    service: subject,
    relations: [{ from: entityNamed(service), to: entityNamed(subject), type: 'same_as' }],
  };
}
