import { z } from 'zod';
import { SourceError } from '../../domain/errors.ts';
import { MINUTE, SECOND } from '../../domain/time.ts';
import type { HttpClient } from '../http/client.ts';
import type { Exact } from './query.ts';
import type { SearchSettings } from './settings.ts';

/** Mappings change with a new index template, which is rare. */
const TTL = 5 * MINUTE;

const Capabilities = z.object({
  indices: z.array(z.string()).optional(),
  /** By field, then by each type that it has in some index. */
  fields: z.record(z.string(), z.record(z.string(), z.object({ aggregatable: z.boolean() }))),
});

/** Where Filebeat, Fluent Bit, the OpenTelemetry Collector and Data Prepper put what a setting asks for. */
const USUAL_NAMES = {
  service: [
    ...[
      'service.name',
      'resource.attributes.service.name',
      'resource.service.name',
      'serviceName',
      'service',
    ],
    ...['kubernetes.labels.app', 'kubernetes.container_name', 'kubernetes.container.name', 'app'],
  ],
  time: ['@timestamp', 'time', 'timestamp'],
};

type Types = Map<string, { aggregatable: boolean }[]>;

/** What the indices make of the fields that a search relies on. A search of a field that they lack finds nothing. */
export class Mapping {
  readonly #http: HttpClient;
  readonly #settings: SearchSettings;
  #known: { key: string; until: number; exact: Exact; gaps: string[] } | undefined;

  constructor(http: HttpClient, settings: SearchSettings) {
    this.#http = http;
    this.#settings = settings;
  }

  /** `fields` are those to be matched or counted. */
  async resolve(fields: string[], signal: AbortSignal): Promise<{ exact: Exact; gaps: string[] }> {
    const key = fields.join();
    if (this.#known?.key === key && this.#known.until > Date.now()) return this.#known;

    const all = [...new Set([...fields, this.#settings.fields.time])];
    const types = await this.#types([...all, ...Object.values(USUAL_NAMES).flat()], signal);
    const exact: Exact = (field) => exactName(field, types) ?? field;
    const gaps = all.flatMap((field) => this.#fault(field, types) ?? []);
    // A missing field appears with the first document that has it.
    this.#known = { key, exact, gaps, until: Date.now() + (gaps.length > 0 ? 5 * SECOND : TTL) };
    return this.#known;
  }

  #fault(field: string, types: Types): string | undefined {
    const { index, fields } = this.#settings;
    const own = types.get(field);
    if (own?.some(({ aggregatable }) => aggregatable) && exactName(field, types) === `${field}.keyword`) {
      return `${this.#http.system} maps ${field} as text in part of ${index}, and only that part was read`;
    }
    if (own) return undefined;

    const setting = (['service', 'time'] as const).find((name) => fields[name] === field);
    const other = setting && USUAL_NAMES[setting].find((name) => exactName(name, types));
    return `${this.#http.system} has no field ${field} in ${index}${other ? `; try fields.${setting}: ${other}` : ''}`;
  }

  async #types(fields: string[], signal: AbortSignal): Promise<Types> {
    const { index } = this.#settings;
    const query = { fields: [...new Set(fields)].flatMap((field) => [field, `${field}.keyword`]).join(',') };
    const { body } = await this.#http.json({ path: [index, '_field_caps'], query, signal }, Capabilities);
    // A search of a pattern that matches nothing succeeds, and would pass for quiet logs.
    if (body.indices?.length === 0) {
      throw new SourceError(`${this.#http.system} has no index that matches ${index}`, { transient: false });
    }
    // An object, such as `service` around `service.name`, holds no value of its own.
    const leaves = Object.entries(body.fields).filter(([, types]) => Object.keys(types).join() !== 'object');
    return new Map(leaves.map(([field, types]) => [field, Object.values(types)]));
  }
}

/** A dynamic mapping makes a string analysed text, which cannot be counted or matched exactly, with a `.keyword` that can. */
function exactName(field: string, types: Types): string | undefined {
  return [field, `${field}.keyword`].find((name) =>
    types.get(name)?.every(({ aggregatable }) => aggregatable),
  );
}
