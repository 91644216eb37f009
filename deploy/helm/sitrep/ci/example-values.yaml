# Every part of the chart, as CI installs it. It expects the namespace `shop`, the Prometheus Operator, and these Secrets:
#   sitrep-db-app  uri           as CloudNativePG makes it
#   sitrep         token         from `openssl rand -hex 24`
#   sitrep-env     SENDER_TOKEN  likewise, for Alertmanager
#   sitrep-hook    secret        signs the hook's requests
#   sitrep-tls     tls.crt, tls.key
image:
  repository: registry.example.com/sitrep

database:
  urlSecret: { name: sitrep-db-app }
temporal:
  address: temporal-frontend.temporal:7233
tokenSecret: { name: sitrep }
envSecrets: [sitrep-env]
fileSecrets: [sitrep-hook]

config:
  auth:
    tokens:
      - { name: alertmanager, role: sender, token: '${SENDER_TOKEN}' }
  sources:
    - { type: prometheus, url: 'http://prometheus-operated.monitoring:9090' }
    - { type: kubernetes, namespaces: [shop] }
  actions:
    - { name: rollback, type: kubernetes-rollback, namespaces: [shop] }
    - name: drain
      type: hook
      url: https://ops.example.com/drain
      description: Stop consuming from a queue
      undo: Run `ops resume`
      secret: ${file:secrets/sitrep-hook/secret}

rbac:
  actions:
    namespaces: [shop]
    scale: false

ingress:
  enabled: true
  host: sitrep.example.com
  tlsSecret: sitrep-tls

serviceMonitor:
  enabled: true
