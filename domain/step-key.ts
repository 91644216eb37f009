import type { TriagePass } from './tools.ts';

/** Apart from the tools' schemas, so that workflows can load it. */
export function stepKey({ look }: TriagePass, name: string): string {
  return `look-${look}/${name}`;
}

export function passNumberInKey(key: string): number | undefined {
  const [, look] = /^look-(\d+)\//.exec(key) ?? [];
  return look === undefined ? undefined : Number(look);
}
