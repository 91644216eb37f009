import type { ReadRequest } from '../../connectors/source.ts';
import type { AlertContext } from '../../domain/context.ts';
import { clip, closest } from '../../domain/text.ts';
import { type TimeRange, toIso } from '../../domain/time.ts';
import type { ReadArguments, ToolData } from '../../domain/tools.ts';

export type Bounds = ToolData<'get_alert_context'>;

export function requestedRange({ from, to }: ReadArguments, firstPass: TimeRange): TimeRange {
  return {
    from: from === null ? firstPass.from : Date.parse(from),
    to: to === null ? firstPass.to : Date.parse(to),
  };
}

/** Why a read may not be made, and what to try instead. Null when it may. */
export function checkScope(read: ReadArguments, { context, scope }: Bounds): string | null {
  const stranger = read.services?.find((service) => !scope.services.includes(service));
  if (stranger !== undefined) {
    const instead = closest(stranger, scope.services) ?? scope.services.slice(0, 8).join(', ');
    return `"${clip(stranger, 60)}" is not a service in scope; try ${instead}`;
  }
  const { from, to } = requestedRange(read, context.range);
  if (from < scope.range.from || to > scope.range.to || from >= to) {
    return `the time range is empty or out of scope; try one within ${toIso(scope.range.from)} to ${toIso(scope.range.to)}`;
  }
  return null;
}

export function toReadRequest(read: ReadArguments, context: AlertContext): Omit<ReadRequest, 'signal'> {
  return {
    services: read.services ?? context.services,
    environment: context.environment,
    clusters: context.clusters,
    namespaces: context.namespaces,
    range: requestedRange(read, context.range),
  };
}
