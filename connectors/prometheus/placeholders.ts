import { SECOND } from '../../domain/time.ts';
import { type Matcher, renderMatchers } from './promql.ts';

const PLACEHOLDER = /\$(scope|window)\b/g;
const STRING_OR_COMMENT = /"(?:[^"\\]|\\.)*"?|'(?:[^'\\]|\\.)*'?|`[^`]*`?|#.*/g;

/** For a query that a user wrote under `metrics`, which may be in a dialect that we cannot parse. */
export function fillPlaceholders(query: string, scope: readonly Matcher[], windowMs: number): string {
  return query.replace(PLACEHOLDER, (_, name) =>
    name === 'scope' ? renderMatchers(scope) : `${windowMs / SECOND}s`,
  );
}

/** Inside a string, the quotes that $scope brings would put a service's name outside of one. */
export function usesScopeSafely(query: string): boolean {
  const scopes = (text: string): number => text.match(/\$scope\b/g)?.length ?? 0;
  return scopes(query) > 0 && scopes(query) === scopes(query.replace(STRING_OR_COMMENT, ' '));
}
