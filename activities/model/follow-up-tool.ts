import { z } from 'zod';
import { SourceError } from '../../domain/errors.ts';
import type { Step } from '../../domain/step.ts';
import { Origin } from '../../domain/telemetry.ts';
import { clip, count } from '../../domain/text.ts';
import { resultCitation } from '../../model/evidence.ts';
import type { Fact } from '../../model/facts.ts';
import type { JsonSchema } from '../../model/strict-schema.ts';
import { type NamedCall, recordCall } from '../tools/run-tool.ts';
import type { Bounds } from '../tools/scope.ts';
import type { ModelDependencies } from './case-file.ts';

/** A read-only tool that a model may ask for. */
export interface FollowUpTool {
  name: string;
  description: string;
  parameters: JsonSchema;
  /** Whether `parameters` meets the rules of strict mode. */
  strict: boolean;
  /** Why a call may not be made, and what to try instead. It is asked before anything in a plan runs. */
  refusal(args: unknown, bounds: Bounds): string | null;
  run(call: NamedCall, dependencies: ModelDependencies): Promise<Step>;
  /** What a step of this tool found as a whole. Undefined for one that failed. */
  result(step: Step, bounds: Bounds): Fact | undefined;
}

const TextResult = z.object({ text: z.string(), origin: Origin, charts: z.array(z.string()).optional() });
type TextResult = z.infer<typeof TextResult>;

/** More than evidence shows of it. */
const MAX_STORED_TEXT = 4000;

/**
 * A tool whose result is a piece of text, which becomes one piece of evidence. It is stored, redacted, audited
 * and traced like any other. `call` throws a SourceError when it fails.
 */
export function textTool({
  call,
  isModelMade,
  ...offer
}: Omit<FollowUpTool, 'run' | 'result'> &
  Pick<Fact, 'isModelMade'> & {
    call: (request: NamedCall, dependencies: ModelDependencies) => Promise<TextResult>;
  }): FollowUpTool {
  return {
    ...offer,
    run: (request, dependencies) =>
      recordCall(request, dependencies, async () => {
        try {
          const result = await call(request, dependencies);
          const text = clip(dependencies.config.redactor(result.text), MAX_STORED_TEXT);
          const summary = count(text.length, 'character');
          return { status: text === '' ? 'empty' : 'found', data: { ...result, text }, gaps: [], summary };
        } catch (error) {
          if (!(error instanceof SourceError) || (error.transient && !dependencies.attempt().isLast))
            throw error;
          return { status: 'failed', data: null, gaps: [error.message], summary: error.message };
        }
      }),
    result({ output }) {
      const { data } = z.object({ data: TextResult.nullable() }).parse(output);
      if (!data?.text) return undefined;
      return { kind: offer.name, citation: resultCitation(data.text, data.origin, data.charts), isModelMade };
    },
  };
}
