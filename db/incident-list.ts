import { z } from 'zod';
import { Severity } from '../domain/alert.ts';
import { type Brief, Suspect, Verdict } from '../domain/brief.ts';
import { Incident, IncidentStatus } from '../domain/incident.ts';
import { storable } from '../domain/text.ts';
import type { Queryable } from './database.ts';
import { INCIDENT_COLUMNS } from './incidents.ts';

const Text = z.string().max(200).transform(storable);

export const IncidentFilter = z.object({
  status: z
    .enum([...IncidentStatus.options, 'waiting', 'closed'])
    .optional()
    .describe('`waiting` needs a person; `closed` is resolved or idle.'),
  service: Text.optional(),
  environment: Text.optional(),
  severity: Severity.optional(),
  q: Text.optional().describe('Words, each found in the id, title, summary, service, environment or cause.'),
  limit: z.coerce.number().int().min(1).max(500).default(50),
  cursor: z
    .string()
    .regex(/^[0-2]-\d{1,15}$/, 'expected the `next` of the page before')
    .optional()
    .describe('The `next` of the page before.'),
});
export type IncidentFilter = z.infer<typeof IncidentFilter>;

export const IncidentRow = Incident.extend({
  waiting: z.boolean().describe('A decision, or the outcome of a change, is up to a person.'),
  verdict: Verdict.nullable().describe('Null until there is a brief.'),
  likelyCause: Suspect.pick({ service: true, confidence: true, reason: true }).nullable(),
});
export type IncidentRow = z.infer<typeof IncidentRow>;

export const WAITING_IDS = `SELECT incident_id FROM gates WHERE status IN ('pending', 'unknown')`;

/** The list's parts, in order. Each is read from an index of its own, so no page sorts the table. */
const PARTS = [
  `id = ANY(ARRAY(${WAITING_IDS}))`,
  `status = 'open' AND id NOT IN (${WAITING_IDS})`,
  `status <> 'open' AND id NOT IN (${WAITING_IDS})`,
];

/** Those that wait for a person, then the other open ones, then the rest; newest first within each. */
export async function listIncidents(
  database: Queryable,
  filter: IncidentFilter,
): Promise<{ incidents: IncidentRow[]; next: string | null }> {
  const values: unknown[] = [];
  const bind = (value: unknown): string => `$${values.push(value)}`;
  const conditions = whereConditions(filter, bind);
  const limit = bind(filter.limit + 1);
  const [firstPart = 0, before] = filter.cursor?.split('-').map(Number) ?? [];

  const selects = PARTS.flatMap((belongs, part) => {
    if (part < firstPart) return [];
    const rest = part === firstPart && before !== undefined ? [`position < ${bind(before)}`] : [];
    return `(SELECT ${INCIDENT_COLUMNS}, position, ${part} AS part FROM incidents
      WHERE ${[belongs, ...conditions, ...rest].join(' AND ')} ORDER BY position DESC LIMIT ${limit})`;
  });
  const rows = await database.query<Incident & { part: number; position: number; brief: Brief | null }>(
    `SELECT page.*, (SELECT brief FROM briefs WHERE incident_id = page.id ORDER BY revision DESC LIMIT 1)
     FROM (SELECT * FROM (${selects.join(' UNION ALL ')}) parts ORDER BY part, position DESC LIMIT ${limit}) page
     ORDER BY part, position DESC`,
    values,
  );

  const page = rows.slice(0, filter.limit);
  const last = page.at(-1);
  return {
    incidents: page.map(({ part, position, brief, ...incident }) => ({
      ...incident,
      waiting: part === 0,
      verdict: brief?.verdict ?? null,
      likelyCause: likelyCauseIn(brief),
    })),
    next: last && rows.length > page.length ? `${last.part}-${last.position}` : null,
  };
}

function whereConditions(
  { status, q = '', ...filter }: IncidentFilter,
  bind: (value: unknown) => string,
): string[] {
  const conditions = (['service', 'environment', 'severity'] as const)
    .filter((column) => filter[column] !== undefined)
    .map((column) => `${column} = ${bind(filter[column])}`);
  if (status === 'waiting') conditions.push(`id = ANY(ARRAY(${WAITING_IDS}))`);
  else if (status === 'closed') conditions.push(`status <> 'open'`);
  else if (status) conditions.push(`status = ${bind(status)}`);
  for (const word of new Set(q.match(/\S+/g))) {
    conditions.push(`search_text ILIKE ${bind(`%${word.replace(/[\\%_]/g, '\\$&')}%`)}`);
  }
  return conditions;
}

function likelyCauseIn(brief: Brief | null): IncidentRow['likelyCause'] {
  const lead = brief?.verdict === 'likely_cause' ? brief.suspects[0] : undefined;
  return lead ? { service: lead.service, confidence: lead.confidence, reason: lead.reason } : null;
}

export interface Tally {
  waiting: number;
  open: number;
}

export async function tallyIncidents(database: Queryable): Promise<Tally> {
  const [tally] = await database.query<Tally>(
    `SELECT (SELECT count(DISTINCT incident_id) FROM (${WAITING_IDS}) gates) AS waiting,
            (SELECT count(*) FROM incidents WHERE status = 'open') AS open`,
  );
  return tally ?? { waiting: 0, open: 0 };
}
