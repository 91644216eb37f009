import type { Tool } from '@modelcontextprotocol/client';
import { clip, closest } from '../../domain/text.ts';

/** A tool's description and schema are paid for in every model call. */
const MAX_DESCRIPTION = 600;
const MAX_SCHEMA = 8000;

/** What a server says of an allow-listed tool: how to call it, or why it may not be used. */
export type Standing = { name: string } & (
  | { problem: string }
  | {
      problem?: undefined;
      description: string;
      parameters: Record<string, unknown>;
      isDeclaredReadOnly: boolean;
    }
);

export function toolStanding(name: string, listed: Tool[]): Standing {
  const tool = listed.find((one) => one.name === name);
  if (!tool) {
    const meant = closest(
      name,
      listed.map((one) => one.name),
    );
    return { name, problem: `the server has no such tool${meant ? `; did you mean ${meant}?` : ''}` };
  }

  const { readOnlyHint, destructiveHint } = tool.annotations ?? {};
  if (readOnlyHint === false || (destructiveHint && !readOnlyHint)) {
    return { name, problem: 'it declares that it is not read-only' };
  }
  // Providers refuse a whole request over a tool whose schema has no properties, or alternatives at its root.
  const { $schema, anyOf, oneOf, allOf, not, properties = {}, ...schema } = tool.inputSchema;
  const parameters = { ...schema, properties };
  if (JSON.stringify(parameters).length > MAX_SCHEMA) {
    return { name, problem: `its schema is longer than ${MAX_SCHEMA} characters` };
  }
  const description = clip(tool.description ?? name, MAX_DESCRIPTION);
  return { name, description, parameters, isDeclaredReadOnly: readOnlyHint === true };
}
