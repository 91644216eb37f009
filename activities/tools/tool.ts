import { z } from 'zod';
import type { EvidenceKind } from '../../analysis/evidence-kind.ts';
import { evidenceKinds } from '../../analysis/kinds.ts';
import { type Reading, ReadStatus, type Step } from '../../domain/step.ts';
import { ReadArguments, type ToolData, type ToolName, tools, type TriagePass } from '../../domain/tools.ts';
import type { Dependencies } from '../dependencies.ts';

/** A call of any tool, ours or not, before its arguments are checked. */
export interface ToolCall extends TriagePass {
  name: string;
  /** The idempotency key: a call that has finished under it is not made again. */
  key: string;
  /** Who asked: `sitrep` for the plan. */
  actor: string;
  arguments: unknown;
}

export type ToolResult<Data> = Reading<Data> & {
  /** A few words, for Temporal's history and the logs. */
  summary: string;
  /** Names of services in it. They are identifiers, and are not masked for looking like an address. */
  names?: string[];
};

/** It is only ever called through `runTool`. */
export type Tool<Name extends ToolName> = (
  call: ToolCall,
  dependencies: Dependencies,
) => Promise<ToolResult<ToolData<Name>>>;

/** The kind of evidence that a tool reads, if it reads one. */
export function kindReadBy(tool: string): EvidenceKind | undefined {
  return evidenceKinds.find((kind) => kind.tool.name === tool);
}

export function argumentsFor({ tool }: EvidenceKind): typeof ReadArguments {
  return (tool.arguments ?? ReadArguments) as typeof ReadArguments;
}

export function parseReading<Name extends ToolName>(
  name: Name,
  step: Step | undefined,
): Reading<ToolData<Name>> {
  return storedReading(tools[name].data as z.ZodType, step) as Reading<ToolData<Name>>;
}

const StoredOutput = z.object({ data: z.unknown(), gaps: z.array(z.string()) });

/** The result that a step holds. A tool that left no step never answered. */
export function storedReading<Data>(schema: z.ZodType<Data>, step: Step | undefined): Reading<Data> {
  if (!step) return { status: 'failed', data: null, gaps: ['the read did not finish in time'] };
  const output = StoredOutput.safeParse(step.output).data;
  const data = output?.data === null ? null : schema.safeParse(output?.data).data;
  // One result that makes no sense must not cost the incident its brief.
  if (!output || data === undefined)
    return { status: 'failed', data: null, gaps: ['its stored result could not be read'] };
  return { status: ReadStatus.parse(step.status), data, gaps: output.gaps };
}
