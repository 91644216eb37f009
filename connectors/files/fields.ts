import { type Fields, findFields, isGuess } from '../../analysis/logs/reading/fields.ts';

export { type Fields, parseFields } from '../../analysis/logs/reading/fields.ts';

/** The level and trace id among a stream's labels, under the names that common loggers give them. */
export function knownFields(labels: Fields): { level?: string; traceId?: string } {
  const { level, traceId } = findFields(labels);
  return { level: level && !isGuess(level) ? level.value : undefined, traceId: traceId?.value };
}
