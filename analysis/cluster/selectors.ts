import type { Labels, Requirement, Selector } from './objects.ts';

export function hasLabels(labels: Labels, wanted: Labels): boolean {
  for (const key in wanted) if (labels[key] !== wanted[key]) return false;
  return true;
}

export function meets(labels: Labels, { key, operator, values }: Requirement): boolean {
  const value = Object.hasOwn(labels, key) ? labels[key] : undefined;
  switch (operator) {
    case 'In':
      return value !== undefined && values.includes(value);
    case 'NotIn':
      return value === undefined || !values.includes(value);
    case 'Exists':
      return value !== undefined;
    case 'DoesNotExist':
      return value === undefined;
    case 'Gt':
      return Number(value) > Number(values[0]);
    case 'Lt':
      return Number(value) < Number(values[0]);
    default:
      return true;
  }
}

/** An empty selector matches everything. */
export function matches({ matchLabels, matchExpressions }: Selector, labels: Labels): boolean {
  return (
    hasLabels(labels, matchLabels) && matchExpressions.every((requirement) => meets(labels, requirement))
  );
}

export function isEmpty({ matchLabels, matchExpressions }: Selector): boolean {
  return Object.keys(matchLabels).length + matchExpressions.length === 0;
}

/** As kubectl takes it: `app=cart,tier in (web,api)`. */
export function formatSelector(labels: Labels, requirements: Requirement[] = []): string {
  return [
    ...Object.entries(labels).map(([key, value]) => `${key}=${value}`),
    ...requirements.map(
      ({ key, operator, values }) =>
        `${key} ${operator.toLowerCase()}${values.length > 0 ? ` (${values.join(',')})` : ''}`,
    ),
  ].join(',');
}
