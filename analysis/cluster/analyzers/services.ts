import { closest } from '../../../domain/text.ts';
import { squeeze } from '../addresses.ts';
import type { Calls } from '../calls.ts';
import { gist } from '../events.ts';
import { type Analyzer, type Fault, type Finding, inWorkload, some, STRENGTH } from '../finding.ts';
import { type Container, isActive, isReady, type Service, servingContainers } from '../objects.ts';
import { formatSelector } from '../selectors.ts';
import type { Snapshot } from '../snapshot.ts';
import { isBatch, type Workload } from '../workloads.ts';
import { declaredPorts, probePort, PROBES, resolvePort } from './ports.ts';
import { countNeeds, findFullQuota } from './quotas.ts';

type ServicePort = Service['spec']['ports'][number];

/** Ports that no user's request passes through. */
const SIDE_PORT = /metric|prom|monitor|exporter|admin|debug|jmx|health|status|telemetry/;
/** Protocols that run over TCP, as ports are usually named for them. */
const OVER_TCP = /^(?:tcp|http|grpc|web|redis|mysql|mongo|postgres|amqp)/;
/** Past this, looking for a misspelt label among all of a namespace's workloads is not worth its time. */
const MAX_CANDIDATES = 500;

/** Whether each Service leads to pods and to a port on them, and whether each workload that needs one has one. */
export const analyzeServices: Analyzer = (snapshot, calls) => {
  const findings = snapshot.all('Service').flatMap((service) => {
    if (service.spec.type === 'ExternalName') return [];
    const backends = snapshot.backends(service).filter((workload) => !isBatch(workload));
    return [
      ...checkSelector(snapshot, calls, service, backends),
      ...backends.flatMap((workload) => {
        const fault =
          checkPorts(snapshot, calls, service, workload) ?? checkDelivery(snapshot, calls, service, workload);
        return fault ? [inWorkload(workload, fault)] : [];
      }),
    ];
  });
  return [...findings, ...snapshot.workloads.flatMap((workload) => checkExposure(snapshot, calls, workload))];
};

function checkSelector(snapshot: Snapshot, calls: Calls, service: Service, backends: Workload[]): Finding[] {
  const { name, namespace = '' } = service.metadata;
  const selector = formatSelector(service.spec.selector);
  const fault = { cause: 'routing', object: service, field: 'spec.selector', host: name } as const;
  const namesake = snapshot.workload(namespace, name);

  if (backends.length > 0) {
    const isBypassed = namesake && namesake.ready > 0 && snapshot.services(namesake).length === 0;
    // A proxy in front, or the other half of a blue-green pair, has no Service of its own name.
    const stranger = backends.find(
      (other) => other !== namesake && snapshot.get('Service', namespace, other.name),
    );
    if (!isBypassed || !stranger) return [];
    const detail = `Service ${name} selects ${selector}, which is ${stranger.name} and not ${name}`;
    return [inWorkload(namesake, { ...fault, strength: STRENGTH.likely, detail })];
  }
  if (hasEndpoints(snapshot, service) || snapshot.all('Pod', namespace).length === 0) return [];
  if (!selector) {
    const detail = `Service ${name} has no selector and no endpoints`;
    return namesake && hasEndpoints(snapshot, service) === false
      ? [inWorkload(namesake, { ...fault, strength: STRENGTH.likely, detail })]
      : [];
  }

  const isNeeded = calls.isNeeded(service);
  const meant = namesake ?? findIntended(snapshot, service);
  if (!meant) {
    const detail = `Service ${name} selects ${selector}, and no workload has such pods`;
    const quota = findFullQuota(
      snapshot,
      namespace,
      countNeeds('deployments.apps', 'statefulsets.apps'),
      detail,
    );
    const strength = isNeeded ? STRENGTH.plausible : STRENGTH.faint;
    return [
      { ...fault, strength, detail, blame: { kind: 'service', name, namespace }, ...quota, affected: [] },
    ];
  }
  // A Service for a role that no pod has just now, such as a database's replicas, is often left empty.
  const isOnlyWay = meant === namesake || snapshot.services(meant).length === 0;
  const keys = Object.keys(service.spec.selector);
  const actual = Object.entries(meant.labels).filter(([key]) => keys.includes(key));
  const labels = formatSelector(actual.length > 0 ? Object.fromEntries(actual) : meant.labels);
  return [
    inWorkload(meant, {
      ...fault,
      strength: isOnlyWay ? STRENGTH.certain : isNeeded ? STRENGTH.plausible : STRENGTH.faint,
      detail: `Service ${name} selects ${selector}, which matches no pod; those of ${meant.name} have ${labels}`,
    }),
  ];
}

/** Undefined where neither Endpoints nor EndpointSlices were read. */
function hasEndpoints(
  snapshot: Snapshot,
  { metadata: { name, namespace = '' } }: Service,
): boolean | undefined {
  const slices = snapshot.all('EndpointSlice', namespace);
  if (slices.length + snapshot.all('Endpoints', namespace).length === 0) return undefined;
  return (
    snapshot.get('Endpoints', namespace, name)?.subsets.some(({ addresses }) => addresses.length > 0) ||
    slices.some(
      ({ metadata, endpoints }) =>
        metadata.labels['kubernetes.io/service-name'] === name &&
        endpoints.some(({ conditions }) => conditions?.ready !== false),
    )
  );
}

/** The workload that a selector was meant for: the only one with some label of it or of its Service, or with one misspelt. */
function findIntended(snapshot: Snapshot, { metadata, spec }: Service): Workload | undefined {
  const { namespace = '' } = metadata;
  for (const [key, value] of [...Object.entries(spec.selector), ...Object.entries(metadata.labels)]) {
    const [only, second] = snapshot.labelled(namespace, key, value);
    if (only && !second && squeeze(metadata.name).includes(squeeze(value))) return only;
  }
  if (snapshot.workloads.length > MAX_CANDIDATES) return undefined;
  const unserved = snapshot.workloads.filter(
    (one) => one.namespace === namespace && !isBatch(one) && snapshot.services(one).length === 0,
  );
  const names = unserved.map(({ name }) => name);
  const name =
    names.find((one) => metadata.name.startsWith(`${one}-`) || one.startsWith(`${metadata.name}-`)) ??
    closest(metadata.name, names, 2);
  return unserved.find((workload) => workload.name === name);
}

function checkPorts(
  snapshot: Snapshot,
  calls: Calls,
  service: Service,
  workload: Workload,
): Fault | undefined {
  // A pod has the sidecars that were injected into it, and its template does not.
  const spec = workload.pods.find(isActive)?.spec ?? workload.spec;
  const containers = spec ? servingContainers(spec) : [];
  if (containers.length === 0) return undefined;
  const { name } = service.metadata;
  const ports = service.spec.ports.filter((port) => !SIDE_PORT.test(port.name ?? ''));
  const mistakes = ports.flatMap((port) => {
    const mistake = findPortMistake(service, port, containers);
    return mistake ? [{ port, ...mistake }] : [];
  });
  const asked = new Set(calls.to(service).map(({ port }) => port));
  const worst = mistakes.find(({ port }) => asked.has(port.port)) ?? mistakes[0];
  if (!worst) return undefined;

  const isOnlyWay =
    name === workload.name || calls.isNeeded(service) || snapshot.services(workload).length === 1;
  // A port that leads nowhere does no harm while the container's own ports can all be reached.
  const reached = new Set(
    ports
      .filter((port) => !mistakes.some((one) => one.port === port))
      .map((port) => resolvePort(port.targetPort ?? port.port, containers)),
  );
  const main = containers[0]?.ports.filter((port) => !SIDE_PORT.test(port.name ?? '')) ?? [];
  const cutsOff = reached.size === 0 || asked.has(worst.port.port);
  const strength = cutsOff
    ? isOnlyWay
      ? worst.strength
      : STRENGTH.plausible
    : main.every(({ containerPort }) => reached.has(containerPort))
      ? STRENGTH.faint
      : STRENGTH.plausible;
  return {
    ...{ cause: 'routing', object: service, field: 'spec.ports', host: name },
    strength: Math.min(
      strength,
      worst.strength,
      SIDE_PORT.test(name) && !calls.isNeeded(service) && name !== workload.name ? STRENGTH.faint : 1,
    ),
    detail: `Service ${name} ${worst.detail}`,
  };
}

function findPortMistake(
  service: Service,
  port: ServicePort,
  containers: Container[],
): Pick<Fault, 'strength' | 'detail'> | undefined {
  const wanted = port.targetPort ?? port.port;
  const target = resolvePort(wanted, containers);
  const declared = containers.flatMap(declaredPorts);
  if (target === undefined) {
    const has = declared.length > 0 ? `; they listen on ${some(declared)}` : '';
    return {
      strength: STRENGTH.certain,
      detail: `sends port ${port.port} to the port named ${wanted}, which its pods do not have${has}`,
    };
  }
  const probed = containers.flatMap((container) =>
    PROBES.flatMap((name) => resolvePort(probePort(container[name]), [container]) ?? []),
  );
  const { protocol = 'TCP' } = port;
  const spoken = containers
    .flatMap(({ ports }) => ports)
    .filter(({ containerPort }) => containerPort === target)
    .map((one) => one.protocol ?? 'TCP');
  const hasTwin = service.spec.ports.some((other) => other !== port && other.port === port.port);
  const isTcp =
    spoken.length > 0 ? spoken.includes('TCP') : probed.includes(target) || OVER_TCP.test(port.name ?? '');
  if (!hasTwin && !spoken.includes(protocol) && (protocol === 'TCP' ? spoken.length > 0 : isTcp)) {
    return {
      strength: STRENGTH.certain,
      detail: `offers port ${port.port} over ${protocol}; the container speaks ${spoken[0] ?? 'TCP'}`,
    };
  }
  // Callers of a headless Service go straight to the pod, on whichever port they like.
  if (service.spec.clusterIP === 'None' || declared.includes(target) || probed.includes(target))
    return undefined;
  const listening = declared.length > 0 ? declared : probed;
  if (listening.length === 0) return undefined;
  // `ports` is only a note, and may be what is wrong. A probe, or the Service's own port, is a second witness.
  const isWitnessed = listening.includes(port.port) || declared.some((one) => probed.includes(one));
  return {
    strength: isWitnessed ? STRENGTH.certain : STRENGTH.plausible,
    detail: `sends port ${port.port} to port ${target}; the container listens on ${some(listening)}`,
  };
}

function checkDelivery(
  snapshot: Snapshot,
  calls: Calls,
  service: Service,
  workload: Workload,
): Fault | undefined {
  const { name } = service.metadata;
  const [latest] = snapshot.events(service);
  if (
    latest?.warning &&
    /LoadBalancer|FailedDeployModel|AllocationFailed/.test(latest.reason) &&
    snapshot.isRecent(latest.last)
  ) {
    const detail = `the load balancer of Service ${name} cannot be set up (${gist(latest.message)})`;
    return {
      cause: 'routing',
      strength: STRENGTH.plausible,
      object: service,
      field: 'status',
      since: latest.first,
      detail,
    };
  }
  if (service.spec.internalTrafficPolicy !== 'Local' || workload.kind === 'DaemonSet') return undefined;
  const served = new Set(
    snapshot.backends(service).flatMap(({ pods }) => pods.filter(isReady).map((pod) => pod.spec.nodeName)),
  );
  const cutOff = calls
    .callers(workload)
    .find(({ pods }) => pods.some((pod) => isReady(pod) && !served.has(pod.spec.nodeName)));
  if (!cutOff || served.size === 0) return undefined;
  const detail = `Service ${name} serves only callers on the same node, and ${cutOff.name} runs on another`;
  return {
    cause: 'routing',
    strength: STRENGTH.likely,
    object: service,
    field: 'spec.internalTrafficPolicy',
    detail,
  };
}

/** A workload that others call by name, and that has no Service. */
function checkExposure(snapshot: Snapshot, calls: Calls, workload: Workload): Finding[] {
  const { name, namespace, spec } = workload;
  const object = workload.object ?? workload.pods[0];
  if (!object || !spec || isBatch(workload) || workload.wanted === 0) return [];
  if (snapshot.services(workload).length > 0 || snapshot.get('Service', namespace, name)) return [];

  const link = calls
    .callers(workload)
    .flatMap((caller) => calls.from(caller))
    .find(({ target }) => target?.name === name);
  const isNeeded = calls.isNeeded(workload);
  const listens =
    workload.kind !== 'DaemonSet' &&
    spec.containers.some(({ ports }) => ports.some((port) => !SIDE_PORT.test(port.name ?? '')));
  if (!isNeeded && !listens) return [];
  const detail = `${name} has no Service`;
  const quota = findFullQuota(
    snapshot,
    namespace,
    countNeeds('services', 'services.nodeports', 'services.loadbalancers'),
    detail,
  );
  // With no Service in sight, either they were not read or the quota allows none.
  if (quota && (snapshot.all('Service', namespace).length > 0 || quota.detail.includes(' has 0 of ')))
    return [inWorkload(workload, { ...quota, strength: isNeeded ? STRENGTH.certain : STRENGTH.plausible })];
  if (!isNeeded || !(link ?? listens) || !snapshot.lacks('Service', namespace, name)) return [];
  return [
    inWorkload(workload, {
      ...{ cause: 'routing', object, host: name, advice: `Create the Service ${name}.` },
      // Where there is a registry, callers need none.
      strength: link ? STRENGTH.likely : STRENGTH.possible,
      detail: link ? `${detail}, though ${link.caller.name} calls it by that name (${link.setting})` : detail,
    }),
  ];
}
