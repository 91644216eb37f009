import type { Claim } from '../../domain/brief.ts';
import type { Evidence } from '../../domain/evidence.ts';
import type { Measurement, Shift } from '../../domain/metrics-digest.ts';
import type { Deploy, Origin } from '../../domain/telemetry.ts';
import { toIso } from '../../domain/time.ts';
import type { LogChange } from '../logs/changes.ts';
import type { Clue } from '../ranking/clues.ts';
import { logged, measured, named } from './phrases.ts';
import { clockTime } from './quantities.ts';

/** Numbers evidence in the order in which it is first cited. A claim and its evidence are made together. */
export class Citations {
  readonly #cited = new Map<object, Evidence>();
  readonly #origins: { logs: Origin; deploys: Origin };

  constructor(origins: { logs: Origin | undefined; deploys: Origin | undefined }) {
    this.#origins = {
      logs: origins.logs ?? { source: 'logs', query: 'all lines in range', link: null },
      deploys: origins.deploys ?? { source: 'deploys', query: 'recent deploys', link: null },
    };
  }

  get evidence(): Evidence[] {
    return [...this.#cited.values()];
  }

  clue(clue: Clue): Claim {
    return clue.shift ? this.metric(clue.shift) : this.#log(clue.log);
  }

  metric(measurement: Measurement | Shift): Claim {
    const { service, metric, kind, unit, normal, observed, normalRange, points, origin } = measurement;
    const since = 'since' in measurement ? toIso(measurement.since) : null;
    const facts = { service, metric, metricKind: kind, unit, normal, observed, normalRange, since, points };
    return this.#cite(measurement, (id) => ({
      id,
      kind: 'metric',
      digest: measured(measurement),
      ...facts,
      ...(measurement.counter && { counter: true }),
      ...origin,
    }));
  }

  deploy(deploy: Deploy): Claim {
    const { service, version, previousVersion, time, url } = deploy;
    const replacing = previousVersion ? `, replacing ${named(previousVersion)}` : '';
    const digest = `${named(service)} deployed as ${named(version)} at ${clockTime(Date.parse(time))} UTC${replacing}`;
    const origin = { ...this.#origins.deploys, link: url ?? this.#origins.deploys.link };
    return this.#cite(deploy, (id) => ({ id, kind: 'deploy', service, digest, deploy, ...origin }));
  }

  #log(change: LogChange): Claim {
    const { service, template, level, before, after, since, sample } = change;
    const facts = { service, template, level, before, after, since: toIso(since), sample };
    return this.#cite(change, (id) => ({
      id,
      kind: 'log',
      digest: logged(change),
      ...facts,
      ...this.#origins.logs,
    }));
  }

  #cite(fact: object, describe: (id: string) => Evidence): Claim {
    const evidence = this.#cited.get(fact) ?? describe(String(this.#cited.size + 1));
    this.#cited.set(fact, evidence);
    return { text: evidence.digest, evidence: [evidence.id] };
  }
}
