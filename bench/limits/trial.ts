import { fileURLToPath } from 'node:url';

const HEAP_MEGABYTES = 512;
export const CAPPED_COMMAND = [
  `--max-old-space-size=${HEAP_MEGABYTES}`,
  fileURLToPath(new URL('../../cli/main.js', import.meta.url)),
];

/** Whatever the developer's shell points at must stay out of the trials. */
export const CLEAN_ENV = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) => !/^(SITREP_|OPENAI_|OTEL_|DATABASE_URL|TEMPORAL_(?!CLI))/.test(name),
  ),
);

export interface Trial {
  name: string;
  /** Gives an input at the limit and one past it, and throws unless each has its stated outcome. */
  run(): Promise<{ megabytes: number; refusalSeconds?: number }>;
}

export function check(where: 'at' | 'past', isRight: boolean, said: string): void {
  if (!isRight) throw new Error(`${where} the limit: ${said.slice(0, 600)}`);
}
