import { groupBy } from '../../../domain/group-by.ts';
import { closest } from '../../../domain/text.ts';
import { formatAddress, settingSubject, squeeze } from '../addresses.ts';
import type { Calls, Link } from '../calls.ts';
import { type Analyzer, type Fault, type Finding, inWorkload, some, STRENGTH } from '../finding.ts';
import { type Resource, type Service, servingContainers } from '../objects.ts';
import { changedSettings } from '../rollouts.ts';
import type { Snapshot } from '../snapshot.ts';
import type { Workload } from '../workloads.ts';

/** Past this, looking for a misspelt name among all of a namespace's Services is not worth its time. */
const MAX_CANDIDATES = 500;
const ENV = 'spec.template.spec.containers[*].env';

/** Whether the addresses that workloads hold lead anywhere, and whether their pods can look them up. */
export const analyzeAddresses: Analyzer = (snapshot, calls) => {
  const bySubject = groupBy(
    snapshot.all('Service'),
    ({ metadata }) => `${metadata.namespace ?? ''}/${squeeze(metadata.name)}`,
  );
  return snapshot.workloads.flatMap((caller) => {
    const object = caller.object ?? caller.pods[0];
    if (!object || caller.wanted === 0) return [];
    const findings = calls.from(caller).flatMap((link) => {
      const [named] = bySubject.get(`${caller.namespace}/${settingSubject(link.setting)}`) ?? [];
      return link.service && (!named || named === link.service || isAddressed(calls, caller, named))
        ? checkPort(snapshot, calls, link, link.service, object)
        : checkHost(snapshot, calls, link, named, object);
    });
    const faults = [
      checkResolver(snapshot, calls, caller, object),
      checkLonePort(snapshot, calls, caller, object),
    ];
    return [...findings, ...faults.flatMap((fault) => (fault ? inWorkload(caller, fault) : []))];
  });
};

function isAddressed(calls: Calls, caller: Workload, service: Service): boolean {
  return calls.from(caller).some((link) => link.service === service);
}

function checkPort(
  snapshot: Snapshot,
  calls: Calls,
  link: Link,
  service: Service,
  object: Resource,
): Finding[] {
  const { caller, port, setting } = link;
  const { ports, clusterIP, type } = service.spec;
  if (port === undefined || clusterIP === 'None' || type === 'ExternalName' || ports.length === 0) return [];
  if (ports.some((offered) => offered.port === port)) return [];

  const { name } = service.metadata;
  const offered = some(ports.map((one) => one.port));
  const fault = { cause: 'routing', host: name } as const;
  const detail = `${setting} is ${formatAddress(link)}, but Service ${name} offers port ${offered}`;
  // A URL without a port often gets one from elsewhere.
  const isImplied = port === 80 || port === 443;
  const ofCaller = inWorkload(caller, {
    ...fault,
    strength: isImplied ? STRENGTH.plausible : STRENGTH.certain,
    object,
    field: ENV,
    detail,
  });

  // Either end may be the wrong one. It is the Service if its callers agree with each other, or with its pods.
  const links = calls.to(service).filter((other) => other.port !== undefined);
  const callers = new Set(links.map((other) => other.caller.name));
  const [callee] = calls.behind(service);
  const isUnanimous = links.every((other) => other.port === port);
  const isPodsPort = !!callee?.spec?.containers.some((one) =>
    one.ports.some(({ containerPort }) => containerPort === port),
  );
  if (
    !callee ||
    !isUnanimous ||
    changedSettings(snapshot, caller).has(setting) ||
    (callers.size < 2 && !isPodsPort)
  )
    return [ofCaller];
  const ofService = inWorkload(callee, {
    ...{ ...fault, object: service, field: 'spec.ports' },
    strength: callers.size > 1 ? STRENGTH.certain : STRENGTH.plausible,
    detail: `Service ${name} offers port ${offered}, but ${some([...callers])} ${callers.size > 1 ? 'call' : 'calls'} port ${port}`,
  });
  return callers.size > 1 ? [ofService] : [ofService, { ...ofCaller, strength: STRENGTH.possible }];
}

/**
 * Addresses of things that were never installed are common, and harmless. One is a fault when it is clear what it
 * was meant to be. `named` is the Service that the setting is named after.
 */
function checkHost(
  snapshot: Snapshot,
  calls: Calls,
  link: Link,
  named: Service | undefined,
  object: Resource,
): Finding[] {
  const { caller, target, setting, host } = link;
  // That is the Service's absence, and not this caller's mistake.
  if (target && !link.service && snapshot.workload(target.namespace, target.name)) return [];
  const isDangling = !!target && snapshot.lacks('Service', target.namespace, target.name);
  const unaddressed = (service: Service | undefined): Service | undefined =>
    service && !isAddressed(calls, caller, service) && !calls.behind(service).includes(caller)
      ? service
      : undefined;
  const local = target && !link.service ? snapshot.get('Service', caller.namespace, target.name) : undefined;
  const meant =
    unaddressed(named) ??
    unaddressed(local) ??
    (isDangling ? unaddressed(findSimilar(snapshot, caller, target.name)) : undefined);
  if ((!meant && !isDangling) || host === meant?.spec.clusterIP) return [];

  const isKnownCallee =
    !!meant && calls.behind(meant).some((callee) => calls.callees(caller).includes(callee));
  const isNew = changedSettings(snapshot, caller).has(setting);
  const signs = Number(isDangling) + Number(!!meant) + Number(isKnownCallee) + Number(isNew);
  // An address outside the cluster, or a proxy's, may be just what was meant.
  const strength =
    (isDangling
      ? [0, STRENGTH.faint, STRENGTH.likely]
      : [0, STRENGTH.faint, STRENGTH.plausible, STRENGTH.likely])[signs] ?? STRENGTH.certain;
  const problem = isDangling ? 'and no such Service exists' : `which is not Service ${meant?.metadata.name}`;
  const hint = isDangling && meant ? `; ${meant.metadata.name} does` : '';
  const detail = `${setting} is ${formatAddress(link)}, ${problem}${hint}`;
  return [inWorkload(caller, { cause: 'routing', strength, object, field: ENV, host, detail })];
}

/** A Service whose name is a slip or a suffix away. */
function findSimilar(snapshot: Snapshot, { namespace }: Workload, name: string): Service | undefined {
  const services = snapshot.all('Service', namespace);
  if (services.length > MAX_CANDIDATES) return undefined;
  const slip = closest(
    name,
    services.map(({ metadata }) => metadata.name),
    2,
  );
  const stem = squeeze(name.replace(/-(?:v\d+|old|new|svc|service|backup|internal)$/, ''));
  return services.find(
    ({ metadata }) => metadata.name === slip || [squeeze(name), stem].includes(squeeze(metadata.name)),
  );
}

/** A port whose host comes from a Secret, as `ORDERS_MYSQL_PORT` may. Its name still tells which Services are meant. */
function checkLonePort(
  snapshot: Snapshot,
  calls: Calls,
  caller: Workload,
  object: Resource,
): Fault | undefined {
  const services = snapshot.all('Service', caller.namespace);
  if (!caller.spec || caller.ready >= caller.wanted || services.length > MAX_CANDIDATES) return undefined;
  const paired = new Set(calls.from(caller).map(({ port }) => port));
  for (const { name, value } of servingContainers(caller.spec).flatMap(({ env }) => env)) {
    const [, subject] = /([a-z\d]{2,})_(?:service_)?port$/.exec(name.toLowerCase()) ?? [];
    const port = Number(value);
    if (!subject || !port || paired.has(port)) continue;
    const meant = services.filter(
      (service) => service.metadata.name.includes(subject) && !calls.behind(service).includes(caller),
    );
    const offered = meant.flatMap(({ spec }) => spec.ports.map((one) => one.port));
    const isOwn = servingContainers(caller.spec).some(({ ports }) =>
      ports.some((one) => one.containerPort === port),
    );
    if (offered.length === 0 || offered.includes(port) || isOwn) continue;
    const detail = `${name} is ${port}, but Service ${meant[0]?.metadata.name} offers port ${some(offered)}`;
    return { cause: 'routing', strength: STRENGTH.likely, object, field: ENV, detail };
  }
  return undefined;
}

function checkResolver(
  snapshot: Snapshot,
  calls: Calls,
  caller: Workload,
  object: Resource,
): Fault | undefined {
  const { dnsPolicy, dnsConfig, hostNetwork, hostAliases = [] } = caller.spec ?? {};
  const links = calls.from(caller).filter(({ service }) => service);
  const fault = { cause: 'routing', object, field: 'spec.template.spec' } as const;
  for (const { host, service } of links) {
    const alias = hostAliases.find(
      ({ hostnames, ip }) => hostnames.includes(host) && ip !== service?.spec.clusterIP,
    );
    if (alias)
      return {
        ...fault,
        strength: STRENGTH.likely,
        host,
        detail: `hostAliases sends ${host} to ${alias.ip}, and not to its Service`,
      };
  }
  const callee = links[0]?.host ?? calls.callees(caller)[0]?.name;
  if (!callee) return undefined;
  const servers = dnsConfig?.nameservers ?? [];
  if (dnsPolicy === 'None') {
    // The cluster's DNS has an address among those of its Services, and a cache on the node a link-local one.
    const range = (ip = ''): string => ip.split('.').slice(0, 2).join('.');
    const ranges = snapshot.all('Service', caller.namespace).map(({ spec }) => range(spec.clusterIP));
    const mayBeRight = servers.some(
      (server) => /^169\.254\.|:/.test(server) || ranges.includes(range(server)),
    );
    const isPrivate = servers.some((server) =>
      /^(?:10|172\.(?:1[6-9]|2\d|3[01])|192\.168|100)\./.test(server),
    );
    const strength = mayBeRight ? STRENGTH.faint : isPrivate ? STRENGTH.possible : STRENGTH.likely;
    const detail = `its pods look up names at ${some(servers)} (dnsPolicy None), and it calls ${callee}`;
    return { ...fault, strength, host: callee, detail };
  }
  if (dnsPolicy !== 'Default' && !(hostNetwork && dnsPolicy === 'ClusterFirst')) return undefined;
  const detail = `its pods use the node's DNS (${hostNetwork ? 'hostNetwork' : 'dnsPolicy Default'}), which does not know ${callee}`;
  return { ...fault, strength: links.length > 0 ? STRENGTH.likely : STRENGTH.possible, host: callee, detail };
}
