import { type Dump, ago, travelAgency } from '../../support/cluster.ts';
import { folderWith } from '../../support/folder-with.ts';
import { triageFolder } from '../../support/triage-folder.ts';

async function triage(change: (dump: Dump) => unknown, service?: string) {
  const dump = travelAgency();
  change(dump);
  return triageFolder(folderWith(dump.files(service)));
}

const javaCrash = (d: Dump, name: string, cause: string) => {
  d.crashing(name);
  const frames = '\n\tat org.example.Pool.open(Pool.java:12)'.repeat(30);
  const trace = `org.springframework.beans.factory.BeanCreationException: Error creating bean with name 'entityManagerFactory'${frames}\nCaused by: ${cause}${frames}`;
  d.log(
    name,
    `2026-03-02 14:58:00.000 ERROR 1 --- [main] o.s.boot.SpringApplication : Application run failed\n${trace}`,
    { from: 200, to: 20, every: 60 },
  );
};
const LINK_FAILURE = 'com.mysql.cj.jdbc.exceptions.CommunicationsException: Communications link failure';
const failsProbe = (d: Dump, name: string, probe: object, message: string) => {
  d.container(name).readinessProbe = probe;
  d.unready(name, { state: { running: { startedAt: ago(50) } } });
  d.event('Pod', name, 'Unhealthy', `Readiness probe failed: ${message}`, { first: 45 });
};
const killedByProbe = (d: Dump, probe: object, message: string) => {
  d.container('fares').livenessProbe = probe;
  d.crashing('fares', { exitCode: 137 });
  d.event('Pod', 'fares', 'Unhealthy', `Liveness probe failed: ${message}`);
  d.event('Pod', 'fares', 'Killing', 'Container fares failed liveness probe, will be restarted');
};
const stuck = (d: Dump, state: string, reason: string, message: string, name = 'fares') => {
  d.waiting(name, state);
  d.event('Pod', name, reason, message);
};
const claims = (d: Dump) => {
  d.spec('fares', { volumes: [{ name: 'data', persistentVolumeClaim: { claimName: 'data' } }] });
  d.add('PersistentVolume', 'disk', {
    spec: { capacity: { storage: '5Gi' } },
    status: { phase: 'Available' },
  });
};
const policy = (d: Dump, spec: object) => d.add('NetworkPolicy', 'lock', { spec }, 300);
const condition = (d: Dump, type: string, status: string, message = '') =>
  d.get('Node', 'n2').status.conditions.unshift({ type, status, message, lastTransitionTime: ago(240) });
const ip = (d: Dump, name: string) => d.get('Service', name).spec.clusterIP;

type Case = [what: string, culprit: string, cause: string, says: RegExp, change: (d: Dump) => unknown];

const CASES: Case[] = [
  [
    'a tag that does not exist',
    'fares',
    'image',
    /no such image or tag/,
    (d) =>
      stuck(d, 'ImagePullBackOff', 'Failed', 'Failed to pull image "registry.test/fares:1.0": not found'),
  ],
  ['an invalid image name', 'fares', 'image', /no valid name/, (d) => d.waiting('fares', 'InvalidImageName')],
  [
    'a missing Secret',
    'fares',
    'missing_reference',
    /Secret keys/,
    (d) => stuck(d, 'CreateContainerConfigError', 'Failed', 'Error: secret "keys" not found'),
  ],
  [
    'a missing key',
    'fares',
    'missing_reference',
    /key password/,
    (d) =>
      stuck(
        d,
        'CreateContainerConfigError',
        'Failed',
        "Error: couldn't find key password in Secret travel/database",
      ),
  ],
  [
    'a missing ConfigMap to mount',
    'fares',
    'missing_reference',
    /ConfigMap rates/,
    (d) =>
      stuck(
        d,
        'ContainerCreating',
        'FailedMount',
        'MountVolume.SetUp failed for volume "v" : configmap "rates" not found',
      ),
  ],
  [
    'an optional Secret that is needed',
    'fares',
    'missing_reference',
    /optional Secret keys/,
    (d) => {
      d.container('fares').envFrom = [{ secretRef: { name: 'keys', optional: true } }];
      d.crashing('fares');
    },
  ],
  [
    'a missing priority class',
    'fares',
    'missing_reference',
    /PriorityClass/,
    (d) => d.refused('fares', 'pods "fares-" is forbidden: no PriorityClass with name gold was found'),
  ],
  [
    'a command that is not there',
    'fares',
    'crash',
    /not found in/,
    (d) =>
      d.crashing('fares', {
        reason: 'StartError',
        exitCode: 128,
        message: 'exec: "serve": executable file not found in $PATH',
      }),
  ],
  [
    'root where it is forbidden',
    'fares',
    'crash',
    /runAsNonRoot/,
    (d) =>
      stuck(
        d,
        'CreateContainerConfigError',
        'Failed',
        'Error: container has runAsNonRoot and image will run as root',
      ),
  ],
  ['a plain crash', 'fares', 'crash', /exits with code 1/, (d) => d.crashing('fares')],
  [
    'a setting that is not given',
    'fares',
    'crash',
    /placeholder/,
    (d) => javaCrash(d, 'fares', "java.lang.IllegalArgumentException: Could not resolve placeholder 'RATE'"),
  ],
  [
    'an init container that fails',
    'fares',
    'crash',
    /init container migrate/,
    (d) => {
      const [failed] = d.crashing('fares').status.containerStatuses;
      d.spec('fares', { initContainers: [{ name: 'migrate' }] });
      Object.assign(d.get('Pod', 'fares').status, {
        phase: 'Pending',
        initContainerStatuses: [{ ...failed, name: 'migrate' }],
        containerStatuses: [{ name: 'fares', state: { waiting: { reason: 'PodInitializing' } } }],
      });
    },
  ],
  [
    "a sidecar on its neighbour's port",
    'fares',
    'crash',
    /both want port 8080/,
    (d) => {
      d.crashing('fares').spec.containers.push({ name: 'proxy', ports: [{ containerPort: 8080 }] });
    },
  ],
  [
    'an OOM kill',
    'fares',
    'memory',
    /limit of 512Mi/,
    (d) => d.crashing('fares', { reason: 'OOMKilled', exitCode: 137 }),
  ],
  [
    'a heap that is too small',
    'fares',
    'memory',
    /OutOfMemoryError/,
    (d) => javaCrash(d, 'fares', 'java.lang.OutOfMemoryError: Java heap space'),
  ],
  [
    'a full volume',
    'fares',
    'disk',
    /No space left/,
    (d) => javaCrash(d, 'fares', 'java.io.IOException: No space left on device'),
  ],
  [
    'an expired certificate',
    'fares',
    'expiry',
    /expired/,
    (d) => d.crashing('fares', { message: 'x509: certificate has expired or is not yet valid' }),
  ],
  [
    'a wrong password',
    'fares',
    'credentials',
    /Access denied/,
    (d) => javaCrash(d, 'fares', "java.sql.SQLException: Access denied for user 'fares'@'10.244.0.9'"),
  ],
  [
    'a wrong password, while it runs on',
    'fares',
    'credentials',
    /authentication failed/,
    (d) => d.log('fares', 'ERROR password authentication failed for user "fares"'),
  ],
  [
    'an account without its role',
    'fares',
    'credentials',
    /forbidden/,
    (d) =>
      d.crashing('fares', {
        message: 'pods is forbidden: User "system:serviceaccount:travel:default" cannot list resource "pods"',
      }),
  ],
  [
    'a database with no connections left',
    'mysql',
    'connections',
    /Too many connections/,
    (d) => {
      for (const name of ['fares', 'users'])
        javaCrash(d, name, 'java.sql.SQLNonTransientConnectionException: Too many connections');
    },
  ],
  [
    "an account's own limit of connections",
    'fares',
    'connections',
    /max_user_connections/,
    (d) =>
      javaCrash(
        d,
        'fares',
        "java.sql.SQLSyntaxErrorException: User 'fares' has exceeded the 'max_user_connections' resource",
      ),
  ],
  [
    'a database that nobody is known to call',
    'mysql',
    'image',
    /cannot be pulled/,
    (d) => {
      d.waiting('mysql', 'ErrImagePull');
      for (const name of ['fares', 'users', 'booking']) javaCrash(d, name, LINK_FAILURE);
    },
  ],
  [
    'a registry that all need to start',
    'reviews',
    'image',
    /cannot be pulled/,
    (d) => {
      d.waiting('reviews', 'ErrImagePull');
      for (const name of ['gateway', 'fares', 'users']) d.crashing(name);
    },
  ],
  [
    'a service that nobody is known to call',
    'reviews',
    'image',
    /cannot be pulled/,
    (d) => d.waiting('reviews', 'ErrImagePull'),
  ],

  [
    'HTTP to a gRPC port',
    'fares',
    'probe',
    /speaks HTTP/,
    (d) =>
      failsProbe(
        d,
        'fares',
        { httpGet: { port: 8080 } },
        'net/http: HTTP/1.x transport connection broken: malformed HTTP response',
      ),
  ],
  [
    'HTTPS to a plain port',
    'fares',
    'probe',
    /speaks TLS/,
    (d) =>
      killedByProbe(
        d,
        { httpGet: { port: 8080, scheme: 'HTTPS' } },
        'http: server gave HTTP response to HTTPS client',
      ),
  ],
  [
    'HTTP to a database',
    'mysql',
    'probe',
    /database's protocol/,
    (d) => failsProbe(d, 'mysql', { httpGet: { port: 3306 } }, 'Get "http://10.244.0.9:3306/": EOF'),
  ],
  [
    'gRPC to an HTTP port',
    'fares',
    'probe',
    /liveness/,
    (d) =>
      killedByProbe(
        d,
        { grpc: { port: 8080 } },
        'timeout: failed to connect service "10.244.0.9:8080" within 1s',
      ),
  ],
  [
    'a probe of the wrong path',
    'fares',
    'probe',
    /path that is not served/,
    (d) =>
      failsProbe(
        d,
        'fares',
        { httpGet: { port: 8080, path: '/up' } },
        'HTTP probe failed with statuscode: 404',
      ),
  ],
  [
    'a probe of the wrong port',
    'fares',
    'probe',
    /the readiness probe asks port 8081; the container listens on 8080/,
    (d) => failsProbe(d, 'fares', { tcpSocket: { port: 8081 } }, 'connection refused'),
  ],
  [
    'a hasty probe',
    'fares',
    'probe',
    /gives up 2 s/,
    (d) =>
      killedByProbe(
        d,
        { tcpSocket: { port: 8080 }, periodSeconds: 2, failureThreshold: 1 },
        'connection refused',
      ),
  ],

  [
    'a node selector',
    'fares',
    'unschedulable',
    /disk=ssd/,
    (d) => {
      d.spec('fares', { nodeSelector: { disk: 'ssd' } });
      d.pending('fares', "3 node(s) didn't match Pod's node affinity/selector");
    },
  ],
  [
    'a node affinity',
    'fares',
    'unschedulable',
    /zone in \(b\)/,
    (d) => {
      const nodeSelectorTerms = [{ matchExpressions: [{ key: 'zone', operator: 'In', values: ['b'] }] }];
      d.spec('fares', {
        affinity: { nodeAffinity: { requiredDuringSchedulingIgnoredDuringExecution: { nodeSelectorTerms } } },
      });
      d.pending('fares', "3 node(s) didn't match Pod's node affinity/selector");
    },
  ],
  [
    'full nodes',
    'fares',
    'unschedulable',
    /requests 500m cpu/,
    (d) => d.pending('fares', '3 Insufficient cpu'),
  ],
  [
    'a host port',
    'fares',
    'unschedulable',
    /free ports/,
    (d) => d.pending('fares', "3 node(s) didn't have free ports for the requested pod ports"),
  ],
  [
    'an unknown scheduler',
    'fares',
    'unschedulable',
    /scheduler fancy/,
    (d) => {
      d.spec('fares', { schedulerName: 'fancy' });
      d.pending('fares');
    },
  ],
  [
    'a claim larger than its volume',
    'fares',
    'volume',
    /has 5Gi, not 50Gi/,
    (d) => {
      claims(d);
      d.add('PersistentVolumeClaim', 'data', {
        spec: { resources: { requests: { storage: '50Gi' } } },
        status: { phase: 'Pending' },
      });
      d.pending('fares', 'pod has unbound immediate PersistentVolumeClaims');
    },
  ],
  [
    'a volume held by another node',
    'fares',
    'volume',
    /Multi-Attach/,
    (d) => stuck(d, 'ContainerCreating', 'FailedAttachVolume', 'Multi-Attach error for volume "disk"'),
  ],
  [
    'a quota of storage',
    'namespace/travel',
    'quota',
    /requests.storage/,
    (d) => {
      claims(d);
      d.add('ResourceQuota', 'team', {
        status: { hard: { 'requests.storage': '1Gi' }, used: { 'requests.storage': '0' } },
      });
      d.pending('fares', 'persistentvolumeclaim "data" not found');
    },
  ],
  [
    'a quota of CPU',
    'namespace/travel',
    'quota',
    /affects fares, seats/,
    (d) => {
      for (const name of ['fares', 'seats'])
        d.refused(
          name,
          'pods "x" is forbidden: exceeded quota: team, requested: requests.cpu=500m, used: requests.cpu=4, limited: requests.cpu=4',
        );
    },
  ],
  [
    'a limit range',
    'namespace/travel',
    'quota',
    /limit range/,
    (d) =>
      d.refused(
        'fares',
        'pods "x" is forbidden: maximum memory usage per Container is 256Mi, but limit is 512Mi',
      ),
  ],
  [
    'pod security',
    'fares',
    'unknown',
    /violates PodSecurity/,
    (d) => d.refused('fares', 'pods "x" is forbidden: violates PodSecurity "restricted:latest": privileged'),
  ],
  [
    'an admission webhook that is down',
    'guard',
    'down',
    /webhook/,
    (d) =>
      d.refused(
        'fares',
        'failed calling webhook "v.guard.test": Post "https://guard.policy.svc:443/v": no endpoints available',
      ),
  ],
  [
    'no replicas',
    'fares',
    'scaled_to_zero',
    /0 replicas/,
    (d) => {
      d.refused('fares');
      for (const kind of ['Deployment', 'ReplicaSet']) d.get(kind, 'fares').spec.replicas = 0;
    },
  ],

  [
    'a selector',
    'fares',
    'routing',
    /selects app=fare, which matches no pod/,
    (d) => (d.get('Service', 'fares').spec.selector.app = 'fare'),
  ],
  [
    "another's selector",
    'fares',
    'routing',
    /which is seats/,
    (d) => (d.get('Service', 'fares').spec.selector.app = 'seats'),
  ],
  [
    'a target port',
    'fares',
    'routing',
    /to port 9090/,
    (d) => (d.get('Service', 'fares').spec.ports[0].targetPort = 9090),
  ],
  [
    'a Service that was deleted',
    'gateway',
    'routing',
    /has no Service/,
    (d) => d.remove('Service', 'gateway'),
  ],
  [
    'a misspelt address',
    'web',
    'routing',
    /gatewy/,
    (d) => (d.container('web').env[0].value = 'http://gatewy:8080'),
  ],
  [
    'a wrong port beside a host from a Secret',
    'fares',
    'routing',
    /FARES_MYSQL_PORT is 3307/,
    (d) => {
      d.container('fares').env.push({ name: 'FARES_MYSQL_PORT', value: '3307' });
      d.crashing('fares');
    },
  ],
  [
    'a wrong address in a Secret',
    'fares',
    'routing',
    /link failure/,
    (d) => javaCrash(d, 'fares', LINK_FAILURE),
  ],
  [
    "a gateway's route to a wrong port",
    'gateway',
    'routing',
    /calls port 9999 of Service booking/,
    (d) =>
      d.log(
        'gateway',
        `[error] 7#7: connect() failed (111: Connection refused) while connecting to upstream, upstream: "http://${ip(d, 'booking')}:9999/"`,
      ),
  ],
  [
    "a gateway's route to a wrong name",
    'gateway',
    'routing',
    /bookings-v2/,
    (d) => d.log('gateway', 'ERROR 500 for GET /book: java.net.UnknownHostException: bookings-v2'),
  ],
  [
    'a gateway that dies of a wrong name',
    'gateway',
    'routing',
    /host not found/,
    (d) => {
      d.crashing('gateway');
      d.log('gateway', 'nginx: [emerg] host not found in upstream "bookings-v2"', { every: 60 });
    },
  ],
  [
    "a pod's own name server",
    'booking',
    'routing',
    /dnsPolicy None/,
    (d) => d.spec('booking', { dnsPolicy: 'None', dnsConfig: { nameservers: ['192.0.2.1'] } }),
  ],
  [
    'an Ingress to a wrong port',
    'web',
    'routing',
    /port 80 of Service web/,
    (d) =>
      d.add('Ingress', 'web', {
        spec: { defaultBackend: { service: { name: 'web', port: { number: 80 } } } },
      }),
  ],
  [
    'a policy that lets nothing in',
    'fares',
    'routing',
    /does not let booking reach fares/,
    (d) => policy(d, { podSelector: { matchLabels: { app: 'fares' } } }),
  ],
  [
    'a policy that forgets DNS',
    'booking',
    'routing',
    /reach DNS/,
    (d) =>
      policy(d, {
        podSelector: { matchLabels: { app: 'booking' } },
        policyTypes: ['Egress'],
        egress: [{ to: [{ podSelector: {} }] }],
      }),
  ],
  [
    'a policy that denies all',
    'namespace/travel',
    'routing',
    /NetworkPolicy lock/,
    (d) => policy(d, { podSelector: {} }),
  ],
  [
    'an autoscaler at its limit',
    'fares',
    'load',
    /maximum of 3/,
    (d) =>
      d.add('HorizontalPodAutoscaler', 'fares', {
        spec: { scaleTargetRef: { kind: 'Deployment', name: 'fares' }, maxReplicas: 3 },
        status: {
          conditions: [
            {
              type: 'ScalingLimited',
              status: 'True',
              reason: 'TooManyReplicas',
              lastTransitionTime: ago(200),
            },
          ],
        },
      }),
  ],

  [
    'a dead kubelet',
    'node/n2',
    'down',
    /stopped posting/,
    (d) => {
      condition(d, 'Ready', 'Unknown', 'Kubelet stopped posting node status.');
      for (const name of ['booking', 'fares', 'seats']) d.unready(name);
    },
  ],
  [
    'a node short of disk',
    'node/n2',
    'disk',
    /evicted/,
    (d) => {
      condition(d, 'DiskPressure', 'True');
      Object.assign(d.unready('fares').status, {
        phase: 'Failed',
        reason: 'Evicted',
        message: 'The node was low on resource: ephemeral-storage.',
      });
    },
  ],
  [
    'a node short of memory',
    'node/n2',
    'memory',
    /MemoryPressure/,
    (d) => condition(d, 'MemoryPressure', 'True'),
  ],
  [
    'a network plugin',
    'node/n2',
    'network',
    /no network/,
    (d) =>
      stuck(
        d,
        'ContainerCreating',
        'FailedCreatePodSandBox',
        'failed to setup network for sandbox "a": no IP addresses available',
      ),
  ],
  [
    'pods that fail on one node',
    'node/n2',
    'down',
    /3 of its 3 pods/,
    (d) => ['booking', 'fares', 'seats'].map((name) => d.crashing(name)),
  ],
  [
    'a node that cannot reach the registry',
    'node/n2',
    'network',
    /registry cannot be reached/,
    (d) => {
      for (const name of ['booking', 'fares', 'seats'])
        stuck(d, 'ErrImagePull', 'Failed', 'Failed to pull image "x": dial tcp: i/o timeout', name);
    },
  ],
  [
    'kube-proxy, by its pod',
    'node/n2',
    'down',
    /kube-proxy is not working/,
    (d) => {
      d.app('kube-proxy', { kind: 'DaemonSet', node: 'n2', namespace: 'kube-system' });
      d.crashing('kube-proxy');
    },
  ],
  [
    "kube-proxy, by its tenants' logs",
    'node/n2',
    'down',
    /kube-proxy may not/,
    (d) => {
      for (const name of ['fares', 'mail'])
        d.log('booking', `ERROR call failed: dial tcp ${ip(d, name)}:8080: i/o timeout`);
      d.log('gateway', 'ERROR booking answered 500');
    },
  ],
  [
    "the cluster's DNS, by its pods",
    'coredns',
    'crash',
    /exits with code 1/,
    (d) => {
      d.app('coredns', { namespace: 'kube-system' }).metadata.labels['k8s-app'] = 'kube-dns';
      d.crashing('coredns');
    },
  ],
  [
    "the cluster's DNS, by everyone's logs",
    'coredns',
    'down',
    /cannot look up/,
    (d) => {
      for (const [caller, callee] of [
        ['web', 'gateway'],
        ['gateway', 'booking'],
        ['booking', 'fares'],
      ])
        d.log(caller!, `ERROR dial tcp: lookup ${callee}: i/o timeout`);
    },
  ],
  ['the scheduler', 'node/control', 'down', /kube-scheduler/, (d) => d.pending('fares')],
  ['the controller manager', 'node/control', 'down', /kube-controller-manager/, (d) => d.refused('fares')],
];

describe.each(CASES)('%s', (_, service, cause, says, change) => {
  it(`is laid on ${service}, as ${cause}`, async () => {
    const { brief } = await triage(change);
    expect(brief.suspects[0]).toMatchObject({ service, cause });
    expect(brief.evidence.map(({ digest }) => digest).join('\n')).toMatch(says);
  });
});

// Those that Kubernetes states outright.
const STATED = CASES.filter(([, , cause]) =>
  /image|missing_reference|unschedulable|quota|volume|probe/.test(cause),
);

it.each(STATED)(
  '%s leads although another service has begun to log errors',
  async (_, service, cause, __, change) => {
    const { brief } = await triage((d) => {
      change(d);
      d.log('users', 'ERROR could not load avatar: java.lang.NullPointerException', { from: 150, every: 2 });
    });
    expect(brief.suspects[0]).toMatchObject({ service, cause });
  },
);

it('is not confident of anything in a healthy cluster with stale warnings', async () => {
  const { brief } = await triage(() => {});
  expect(brief.suspects.filter(({ confidence }) => confidence !== 'low')).toEqual([]);
});

it('mentions what is broken and unrelated, behind what the alert depends on', async () => {
  const { brief } = await triage((d) => {
    d.waiting('reviews', 'ErrImagePull');
    d.crashing('fares');
  });
  expect(brief.suspects.slice(0, 2)).toMatchObject([
    { service: 'fares' },
    { service: 'reviews', confidence: 'low' },
  ]);
});

it('lays a crash on the broken service that it calls', async () => {
  const { brief } = await triage((d) => {
    d.crashing('booking');
    d.waiting('fares', 'ErrImagePull');
  });
  expect(brief.suspects[0]).toMatchObject({ service: 'fares', confidence: 'high' });
});

it('does not blame the control plane where a refusal could not have been seen', async () => {
  const { brief } = await triage((d) => {
    d.refused('mysql');
    d.items = d.items.filter(({ kind }) => kind !== 'Event');
  }, 'mysql');
  expect(brief.suspects[0]).toMatchObject({ service: 'mysql', cause: 'down' });
});

it('tells what a stuck rollout changed, and the command that shows the fault, but no secret', async () => {
  const { brief, stored } = await triage((d) => {
    const current = d.get('ReplicaSet', 'fares');
    const previous = structuredClone(current);
    Object.assign(previous.metadata, {
      name: 'fares-old',
      annotations: { 'deployment.kubernetes.io/revision': '1' },
    });
    previous.spec.replicas = 0;
    d.items.push(previous);
    current.metadata.creationTimestamp = ago(700);
    current.metadata.annotations.note = 'hunter2';
    Object.assign(d.container('fares'), {
      args: ['-phunter2'],
      env: [
        { name: 'DSN', value: 'mysql://u:hunter2@mysql/x' },
        { name: 'MODE', value: 'hunter2' },
      ],
    });
    failsProbe(d, 'fares', { tcpSocket: { port: 8081 } }, 'connection refused');
    d.get('Deployment', 'fares').status.conditions = [
      { type: 'Progressing', status: 'False', reason: 'ProgressDeadlineExceeded' },
    ];
  });
  const evidence = JSON.stringify(brief.evidence);
  expect(brief.suspects[0]).toMatchObject({ service: 'fares', confidence: 'high' });
  expect(evidence).toMatch(/revision 2 is stuck: readinessProbe.tcpSocket.port 8080 → 8081/);
  expect(evidence).toContain(
    "kubectl get pod fares-5d8f-0 -n travel -o jsonpath='{.spec.containers[*].readinessProbe}'",
  );
  expect(stored).not.toContain('hunter2');
});
