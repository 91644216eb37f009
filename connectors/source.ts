import type { z } from 'zod';
import type { ClusterObject } from '../analysis/cluster/objects.ts';
import type { Entity, Relation } from '../domain/entity.ts';
import type { Span } from '../domain/span.ts';
import type { Deploy, Edge, FiringAlert, LogLine, Origin, Series } from '../domain/telemetry.ts';
import type { TimeRange } from '../domain/time.ts';

/** One read covers every service in scope. */
export interface ReadRequest {
  services: string[];
  environment: string | null;
  /** Those that the incident's alerts name. */
  clusters?: string[];
  namespaces?: string[];
  range: TimeRange;
  /** The alert's subject and start, for a kind of evidence that can only be sampled. */
  focus?: { service: string | null; time: number };
  signal: AbortSignal;
}

export interface MetricsRequest extends ReadRequest {
  /** Only these named metrics. Default: all that the source has. */
  metrics?: string[];
}

/** For what a source knows about one alert. */
export interface RuleRequest extends Omit<ReadRequest, 'services'> {
  alert: { name: string; labels: Record<string, string>; service: string | null; time: number };
}

/** A read that worked in part says in `gaps` what is missing and why. One that did not throws a SourceError. */
export interface Read {
  gaps: string[];
}

/** Hands over items one by one, in any order, so that no read holds all of its data in memory. */
export type Reader<Item> = (
  request: ReadRequest,
  take: (item: Item) => void,
) => Promise<(Read & { origin: Origin }) | undefined>;

export interface SystemMap extends Read {
  services: string[];
  edges: Edge[];
  /** Those of `services` that are more than a service, under the same `displayName`. */
  entities?: Entity[];
  /** Any but the calls in `edges`. */
  relations?: Relation[];
  /** For a source that holds one stretch of time and no more, such as a recording. */
  span?: TimeRange;
}

/**
 * An outside system that Sitrep reads. It has the methods for the kinds of data that it holds. A read gives
 * undefined, as opposed to empty, where the source's silence rules nothing out: it is kept for another
 * environment, say, or is told of deploys and never has been.
 */
export interface Source {
  name: string;
  /** Which services exist, and which calls which. */
  describe?(request: Omit<ReadRequest, 'services'>): Promise<SystemMap>;
  readDeploys?(request: ReadRequest): Promise<(Read & { deploys: Deploy[]; origin: Origin }) | undefined>;
  /** Hands over lines one by one, in any order, so that no read holds a whole log in memory. */
  readLogs?(
    request: ReadRequest,
    take: (line: LogLine) => void,
  ): Promise<(Read & { origin: Origin }) | undefined>;
  /** The objects of a Kubernetes cluster, as they are now. */
  readClusterState?: Reader<ClusterObject>;
  readMetrics?(request: MetricsRequest): Promise<(Read & { series: Series[] }) | undefined>;
  /** Whole traces that pass through any of the services. */
  readTraces?: Reader<Span>;
  /** The alerts that fired in the range. */
  readAlerts?: Reader<FiringAlert>;
  /** Which of its entities an alert's labels point to. */
  locateAlert?(request: RuleRequest): Promise<(Read & { subject?: string }) | undefined>;
  /** What the alert's rule measures, if the source has that rule. */
  readRule?(request: RuleRequest): Promise<(Read & { series: Series[] }) | undefined>;
}

/** What a connector exports for the registry: its part of `sitrep.yaml`, and how to open it. */
export interface SourceConnector<Settings extends z.ZodObject> {
  /** A strict object with a literal `type`. The registry adds the keys that all sources share. */
  settings: Settings;
  /** Does no I/O: a source that is down must not stop Sitrep from starting. */
  open(settings: z.output<Settings>, place: SourcePlace): Source;
}

export interface SourcePlace {
  name: string;
  /** The folder of `sitrep.yaml`, which relative paths start from. */
  baseDir: string;
}
