# docs/helm.md explains the set-up. No secret goes in here: each is named, and must exist before the install.

image:
  # Required. Build the Dockerfile, and push it to a registry of your own.
  repository: ''
  # Default: the chart's appVersion.
  tag: ''
  pullPolicy: IfNotPresent
  pullSecrets: []

# production or staging.
environment: production
# Where people reach Sitrep. Default: the Ingress's host.
publicUrl: ''

database:
  # Either a Secret that holds the whole URL…
  urlSecret: { name: '', key: uri }
  # …or a URL with no password, and a Secret that holds it.
  url: ''
  passwordSecret: { name: '', key: password }

temporal:
  # Required, as host:port.
  address: ''
  namespace: default
  uiUrl: ''
  # For Temporal Cloud. It turns TLS on.
  apiKeySecret: { name: '', key: api-key }

# The first admin token, of 16 characters or more. Optional once `config.auth` has tokens or OIDC.
tokenSecret: { name: '', key: token }

# sitrep.yaml. Refer to secrets as ${VARIABLE} or ${file:secrets/<Secret>/<key>}.
config:
  sources: []

# Secrets whose keys become environment variables.
envSecrets: []
# Secrets to mount, each at /etc/sitrep/secrets/<name>.
fileSecrets: []
# As in a container's spec. The migration gets these too.
extraEnv: []
extraVolumes: []
extraVolumeMounts: []

api:
  replicas: 2
  resources:
    requests: { cpu: 250m, memory: 384Mi }
    limits: { memory: 1Gi }
  serviceAccountAnnotations: {}

worker:
  replicas: 2
  resources:
    requests: { cpu: 500m, memory: 1Gi }
    limits: { memory: 2Gi }
  serviceAccountAnnotations: {}

migration:
  # false if you run `sitrep migrate` yourself.
  enabled: true
  resources:
    requests: { cpu: 100m, memory: 192Mi }
    limits: { memory: 512Mi }

rbac:
  # For the kubernetes source. It cannot read Secrets or change anything.
  read:
    create: true
    # Default: the whole cluster. With a list, nodes cannot be seen.
    namespaces: []
    # Only a team with no log store needs this.
    podLogs: true
  # For approved actions, and given to the workers only.
  actions:
    # Default: none.
    namespaces: []
    # Rollback and restart. This allows changing what pods run.
    rollouts: true
    scale: true
    # Default: every Deployment in those namespaces.
    deployments: []

service:
  type: ClusterIP
  port: 7400
  annotations: {}

ingress:
  enabled: false
  host: ''
  className: ''
  annotations: {}
  # The Secret with its certificate, unless TLS ends before the Ingress.
  tlsSecret: ''

serviceMonitor:
  enabled: false
  interval: 30s
  # What your Prometheus selects its monitors by.
  labels: {}

podDisruptionBudget:
  enabled: true

podSecurityContext:
  runAsNonRoot: true
  # On OpenShift, set these three to null.
  runAsUser: 1000
  runAsGroup: 1000
  fsGroup: 1000
  seccompProfile: { type: RuntimeDefault }

securityContext:
  readOnlyRootFilesystem: true
  allowPrivilegeEscalation: false
  capabilities: { drop: [ALL] }

podAnnotations: {}
podLabels: {}
nodeSelector: {}
tolerations: []
affinity: {}
priorityClassName: ''
