import type { z } from 'zod';
import type { AlertContext } from '../domain/context.ts';
import type { Entity, Relation } from '../domain/entity.ts';
import type { Observation } from '../domain/observation.ts';
import type { Reading } from '../domain/step.ts';
import type { LogLine, MetricKind, Origin } from '../domain/telemetry.ts';
import type { TimeRange } from '../domain/time.ts';

/**
 * A kind of evidence: sources hand over items, the kind boils them down to a digest that is stored, and the digest
 * becomes observations. Scoping, throttling, capture, ranking and display are written once, against this.
 */
export interface EvidenceKind<Item = unknown, Digest = unknown> {
  /** A plural or mass noun, as in "Not checked: logs". */
  name: string;
  /** Whether a brief says so when no source has it. Most teams have no source for most kinds. */
  expected: boolean;
  /** Where finding none of it rules something out, the words for that. Otherwise none means "not checked". */
  noneMeans?: string;
  tool: {
    name: string;
    /** For a model. */
    description: string;
    /** For Temporal UI's timeline. */
    label: string;
    /** `ReadArguments`, which is the default, with more that may be null. */
    arguments?: z.ZodObject;
  };
  /** The method of a `Source` that reads it, a `Reader<Item>`. */
  method: `read${string}`;
  /** Where that method returns its items all at once, their key in its answer. */
  listedAs?: string;
  /** Whether incidents that ask the same at the same time must each ask the source. */
  neverShared?: boolean;
  /** Whether its sources can only sample, and so are told what the alert is about and when it began. */
  focused?: boolean;
  /** An item as JSON: in a capture, and in a recording's `<name>.jsonl` unless the kind has a format of its own. */
  item: z.ZodType<Item>;
  /** For an item that is not plain JSON as it stands. */
  toJson?(item: Item): unknown;
  /** The item with each service's name replaced, for a source that has other names for them. */
  rename(item: Item, rename: (service: string) => string): Item;
  /** The item as standing for several of its like, which lets a capture thin them. */
  reweigh?(item: Item, factor: number): Item;
  /** The item as the settings would have it read. */
  prepare?(item: Item, settings: TriageSettings): Item;
  /** What the plan reads of it, if not the context's range. */
  range?(context: AlertContext, settings: TriageSettings): TimeRange;
  /** What is stored of a read. It stays under a few hundred kilobytes, however much was read. */
  digest: z.ZodType<Digest>;
  /** `redact` is for text that is about to be cut into pieces. The finished digest is redacted as a whole. */
  digester(context: AlertContext, redact: (text: string) => string): Digester<Item, Digest>;
  /** The log lines that belong with a finished digest, which its tool then reads too. */
  joinLogs?(digest: Digest, redact: (text: string) => string): LogJoin<Digest> | undefined;
  /** How much there was: "5,462 lines in 212 patterns". */
  summarise(digest: Digest): { found: boolean; summary: string };
  /** Whether the trouble fills all that was read, so that the plan should go further back. */
  beganEarlier?(digest: Digest): boolean;
  /** When the trouble under way at the alert began, for the kinds that cannot tell by themselves. */
  onset?(digest: Digest): number | null;
  /** `readings` is for a kind that makes sense of its own with another's help. */
  observe(digest: Digest, context: AlertContext, onset: number | null, readings: Readings): Observations;
}

export interface TriageSettings {
  lookback: number;
  metricKinds: Record<string, MetricKind>;
}

/** What one look read: for the name of each kind, its digest. */
export type Readings = Record<string, Reading<unknown>>;

export interface Digester<Item, Digest> {
  add(item: Item): void;
  finish(origin: Origin): Digest;
}

export interface LogJoin<Digest> {
  services: string[];
  range: TimeRange;
  add(line: LogLine): void;
  finish(): Digest;
}

export interface Observations {
  observations: Observation[];
  relations?: Relation[];
  /** The entities that it had data on, whether or not anything was wrong with them. */
  covered: Entity[];
  /** How finely it tells times apart. */
  stepMs?: number;
  /** Episodes of the alert's symptom that were over before this one. */
  earlier?: TimeRange[];
  /** What it judged, for a brief that found nothing in it: "412 series". Absent if it could judge nothing. */
  judged?: string;
  /** What it could not judge, and why. */
  notChecked?: { what: string; why: string }[];
}
