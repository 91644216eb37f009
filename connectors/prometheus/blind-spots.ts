import { groupBy } from '../../domain/group-by.ts';
import { count } from '../../domain/text.ts';
import { type LabelRules, locateAlert } from '../alerts/labels.ts';
import { GUESSED } from './discovery/discover.ts';
import type { Inventory } from './discovery/inventory.ts';
import { factAbout } from './discovery/targets.ts';
import { selectorsIn } from './expression.ts';
import { type Rule, fixedLabels, selectedBy } from './rules.ts';

/** Something in a server that Sitrep cannot use, and what would change that. */
export interface BlindSpot {
  what: string;
  mend: string;
}

/** They serve no user, so nobody misses their requests. */
export const MONITORING =
  /prometheus|alertmanager|grafana|thanos|mimir|victoria|vmagent|vmalert|loki|tempo|jaeger|pushgateway|exporter|blackbox|collector|otel-?col|cadvisor|kubelet|kube-|apiserver|coredns|etcd|sitrep/;
const NAMING_LABEL =
  /\b(?:job|service|service_name|app|application|instance|pod|deployment|statefulset|daemonset|node|workload|consumergroup)\b/;

export function blindTargets(inventory: Inventory, ownMetrics: ReadonlySet<string>): BlindSpot[] {
  const served = inventory.readings.filter(
    ({ signal }) => !signal.callee && ['traffic', 'latency'].includes(signal.kind),
  );
  const read = new Set([...served.map(({ entity }) => entity), ...ownMetrics]);
  const unread = inventory.targets.all.filter(
    ({ name, scrape, exporter, relays }) =>
      scrape && !exporter && !relays && !read.has(name) && !MONITORING.test(name),
  );
  return [...groupBy(unread, ({ name }) => name)].map(([name, targets]) => {
    const where =
      targets.length === 1 && targets[0]
        ? factAbout(targets[0], 'instance')
        : count(targets.length, 'instance');
    return targets.every(({ scrape }) => scrape?.value === 0)
      ? { what: `target ${name} (${where}) is down`, mend: "Prometheus's /targets page says why" }
      : {
          what: `target ${name} (${where}) has no metric of requests that Sitrep knows`,
          mend: `if it serves any, add profiles: { ${name}: { requests: { duration: <its histogram>, failed: { <label>: '5..' } } } }`,
        };
  });
}

export function blindAddresses(inventory: Inventory): BlindSpot[] {
  return inventory.unresolved().map(({ address, callers }) => ({
    what: `${address}, called by ${callers.join(', ')}, is no target's address`,
    mend: `if it is one of yours, add addresses: { '${address}': <its name> }`,
  }));
}

/** Rules whose alerts would say nothing of what they are about. */
export function blindRules(
  inventory: Inventory,
  rules: readonly Rule[],
  labelRules: LabelRules,
): BlindSpot[] {
  const known = (name: string | null): boolean => name !== null && inventory.named(name) !== undefined;
  return rules.flatMap((rule): BlindSpot[] => {
    if (labelRules.ignore.includes(rule.name)) return [];
    const selected = selectedBy(rule);
    const labels = [...selected.labels, ...fixedLabels(rule)];
    const { service } = locateAlert(Object.fromEntries(labels), labelRules);
    if (known(service) || inventory.entityWith(new Map(labels), selected.metrics)) return [];
    if (service !== null) {
      return [
        {
          what: `rule ${rule.name} is about ${service}, of which nothing is read`,
          mend: `add serviceNames: { ${service}: <its name above> }`,
        },
      ];
    }
    if (keepsNames(rule) || Object.keys(rule.labels ?? {}).some((label) => NAMING_LABEL.test(label)))
      return [];
    return [
      {
        what: `rule ${rule.name} names nothing that it is about`,
        mend: 'aggregate by (job), or give it labels: { service: <name> }',
      },
    ];
  });
}

function keepsNames({ query }: Rule): boolean {
  if (selectorsIn(query)?.length === 0) return false;
  if (!/\b(?:sum|avg|min|max|count|group|quantile|absent)\s*(?:by\b|\()/i.test(query)) return true;
  return [...query.matchAll(/\bby\s*\(([^)]*)\)/gi)].some(([, labels = '']) =>
    NAMING_LABEL.test(labels.replaceAll('_', ' ')),
  );
}

/** Guesses are worth a look, since the shape of a series can mislead. */
export function guesses({ readings }: Inventory): string[] {
  const guessed = readings.filter(({ profileName }) => profileName.startsWith(GUESSED));
  return [...new Set(guessed.map(({ entity, profileName }) => `${entity}: ${profileName}`))];
}
