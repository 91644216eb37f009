# Sitrep's production shape on one host. docs/embedded-stack.md says how to start it.
name: sitrep

x-postgres-password: &postgres-password ${POSTGRES_PASSWORD:?put one in .env, from openssl rand -hex 24}

x-sitrep: &sitrep
  build: .
  init: true
  restart: unless-stopped
  # Time for requests and activities under way to finish.
  stop_grace_period: 30s
  volumes:
    - ${SITREP_CONFIG:-./examples/compose/sitrep.yaml}:/etc/sitrep/sitrep.yaml:ro
  # For the secrets that sitrep.yaml refers to.
  env_file:
    - path: .env
      required: false
  environment:
    SITREP_ENV: production
    SITREP_HOST: 0.0.0.0
    SITREP_PORT: 7400
    SITREP_WORKER_PORT: 7401
    SITREP_CONFIG: /etc/sitrep/sitrep.yaml
    SITREP_TOKEN: ${SITREP_TOKEN:?put one in .env, from openssl rand -hex 24}
    SITREP_PUBLIC_URL: ${SITREP_PUBLIC_URL:-http://localhost:7400}
    DATABASE_URL: postgres://sitrep:${POSTGRES_PASSWORD:?put one in .env, from openssl rand -hex 24}@postgres:5432/sitrep
    TEMPORAL_ADDRESS: temporal:7233
    TEMPORAL_UI_URL: ${TEMPORAL_UI_URL:-http://localhost:8233}
  depends_on:
    migrate: { condition: service_completed_successfully }
    temporal-namespace: { condition: service_completed_successfully }

x-temporal-tools: &temporal-tools
  image: temporalio/admin-tools:1.32.0
  entrypoint: [/bin/sh, -euc]

x-patience: &patience
  interval: 5s
  timeout: 5s
  retries: 5
  start_period: 1m

services:
  api:
    <<: *sitrep
    command: [api]
    ports: ['${SITREP_BIND:-127.0.0.1}:7400:7400']
    healthcheck:
      <<: *patience
      test: [CMD, node, -e, "fetch('http://127.0.0.1:7400/readyz').then((r) => process.exit(r.ok ? 0 : 1))"]

  worker:
    <<: *sitrep
    command: [worker]
    healthcheck:
      <<: *patience
      test: [CMD, node, -e, "fetch('http://127.0.0.1:7401/healthz').then((r) => process.exit(r.ok ? 0 : 1))"]

  migrate:
    <<: *sitrep
    command: [migrate]
    restart: 'no'
    depends_on:
      postgres: { condition: service_healthy }

  postgres:
    image: postgres:18
    restart: unless-stopped
    # Each of Temporal's four services keeps pools of its own.
    command: [-c, max_connections=300]
    environment:
      POSTGRES_USER: sitrep
      POSTGRES_PASSWORD: *postgres-password
    volumes: ['postgres:/var/lib/postgresql']
    healthcheck:
      <<: *patience
      # Over TCP, because the image's first-run server answers on the socket and then stops.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=sitrep]

  # Creates Temporal's two databases, or brings them up to date. Each step is safe to repeat.
  temporal-schema:
    <<: *temporal-tools
    environment:
      SQL_PLUGIN: postgres12
      SQL_HOST: postgres
      SQL_PORT: 5432
      SQL_USER: sitrep
      SQL_PASSWORD: *postgres-password
    command:
      - |
        prepare() {
          temporal-sql-tool --db "$$1" create
          temporal-sql-tool --db "$$1" setup-schema -v 0.0
          temporal-sql-tool --db "$$1" update-schema -d "/etc/temporal/schema/postgresql/v12/$$2/versioned"
        }
        prepare temporal temporal
        prepare temporal_visibility visibility
    depends_on:
      postgres: { condition: service_healthy }

  temporal:
    image: temporalio/server:1.32.0
    restart: unless-stopped
    environment:
      DB: postgres12
      DB_PORT: 5432
      POSTGRES_SEEDS: postgres
      POSTGRES_USER: sitrep
      POSTGRES_PWD: *postgres-password
      BIND_ON_IP: 0.0.0.0
      DYNAMIC_CONFIG_FILE_PATH: /etc/temporal/dynamic-config.yaml
    volumes: ['./examples/compose/temporal.yaml:/etc/temporal/dynamic-config.yaml:ro']
    healthcheck:
      <<: *patience
      test: [CMD, nc, -z, 127.0.0.1, '7233']
    depends_on:
      temporal-schema: { condition: service_completed_successfully }

  # Waits until the namespace can be used, which is some seconds after it is made.
  temporal-namespace:
    <<: *temporal-tools
    environment:
      TEMPORAL_ADDRESS: temporal:7233
    command:
      - |
        for attempt in $$(seq 60); do
          temporal workflow count --namespace default && exit
          temporal operator namespace create --namespace default --retention 720h || true
          sleep 2
        done
        exit 1
    depends_on:
      temporal: { condition: service_healthy }

  temporal-ui:
    image: temporalio/ui:2.54.1
    restart: unless-stopped
    environment:
      TEMPORAL_ADDRESS: temporal:7233
    # It has no login, so it stays on this host.
    ports: ['127.0.0.1:8233:8080']
    depends_on:
      temporal: { condition: service_healthy }

volumes:
  postgres:
