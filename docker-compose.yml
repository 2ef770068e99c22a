# Headrace with TimescaleDB, Redis and Grafana. The passwords come from .env: see docs/operations.md.
x-environment: &environment
  HEADRACE_DATABASE_URL: postgresql://headrace:${POSTGRES_PASSWORD:?set it in .env}@timescaledb:5432/headrace
  HEADRACE_REDIS_URL: redis://:${REDIS_PASSWORD:?set it in .env}@redis:6379/0
  HEADRACE_PUBLIC_URL: ${HEADRACE_PUBLIC_URL:-http://127.0.0.1:8000}

x-headrace: &headrace
  image: headrace:0.1.0
  build: {context: ., dockerfile: deploy/Dockerfile}
  environment: *environment
  init: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-process: &process
  <<: *headrace
  restart: unless-stopped
  depends_on:
    migrate: {condition: service_completed_successfully}
    redis: {condition: service_healthy}
  # A process that is up proves nothing, so the API judges by finished tasks.
  healthcheck:
    test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://api:8000/readyz', timeout=8)"]
    interval: 30s
    timeout: 10s
    start_period: 60s

# For the processes that use the plant file's ${SECRETS} and certificates.
x-plant-secrets: &plant-secrets
  env_file: .env
  volumes: ["./plant:/plant:ro"]

services:
  timescaledb:
    image: timescale/timescaledb:2.19.3-pg17
    restart: unless-stopped
    shm_size: 256m
    environment:
      POSTGRES_USER: headrace
      POSTGRES_DB: headrace
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
      TIMESCALEDB_TELEMETRY: "off"
    command: [postgres, -c, max_connections=200, -c, max_wal_size=2GB]
    volumes: ["database:/var/lib/postgresql/data"]
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --username=headrace]
      interval: 5s
      start_period: 60s

  redis:
    image: redis:7.4.2-alpine
    restart: unless-stopped
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?set it in .env}
    command:
      [redis-server, --appendonly, "yes", --appendfsync, always, --maxmemory-policy, noeviction,
       --requirepass, "${REDIS_PASSWORD:?set it in .env}"]
    volumes: ["intake:/data"]
    healthcheck:
      test: [CMD-SHELL, "redis-cli ping | grep -q PONG"]
      interval: 5s

  migrate:
    <<: *headrace
    command: [headrace, migrate]
    environment:
      <<: *environment
      HEADRACE_ADMIN_TOKEN: ${HEADRACE_ADMIN_TOKEN:?set it in .env}
      HEADRACE_GRAFANA_DB_PASSWORD: ${HEADRACE_GRAFANA_DB_PASSWORD:?set it in .env}
    depends_on:
      timescaledb: {condition: service_healthy}

  api:
    <<: *process
    command: [headrace, api]
    environment:
      <<: *environment
      HEADRACE_HOST: 0.0.0.0
    ports: ["${HEADRACE_BIND:-127.0.0.1}:8000:8000"]
    volumes: ["./plant:/plant:ro"]
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/healthz', timeout=8)"]
      interval: 10s
      timeout: 10s
      start_period: 30s

  worker:
    <<: *process
    command: [headrace, worker, --queue, live]
    deploy: {replicas: "${HEADRACE_WORKERS:-2}"}

  background-worker:
    <<: *process
    command: [headrace, worker, --queue, background]

  notify-worker:
    <<: [*process, *plant-secrets]
    command: [headrace, worker, --queue, notify]

  scheduler:
    <<: *process
    command: [headrace, scheduler]

  connectors:
    <<: [*process, *plant-secrets]
    command: [headrace, connect]

  demo:
    <<: *process
    profiles: [demo]
    command: [headrace, demo, --feed-only]

  grafana:
    image: grafana/grafana:11.6.0
    restart: unless-stopped
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_ADMIN_PASSWORD:?set it in .env}
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      HEADRACE_GRAFANA_DB_ADDRESS: timescaledb:5432
      HEADRACE_GRAFANA_DB_NAME: headrace
      HEADRACE_GRAFANA_DB_PASSWORD: ${HEADRACE_GRAFANA_DB_PASSWORD:?set it in .env}
    ports: ["${HEADRACE_BIND:-127.0.0.1}:3000:3000"]
    volumes:
      - grafana:/var/lib/grafana
      - ./deploy/grafana:/etc/grafana/provisioning:ro
      - ./dashboards/headrace_dashboards/generated:/etc/grafana/headrace:ro
    depends_on:
      migrate: {condition: service_completed_successfully}
    healthcheck:
      test: [CMD, wget, -q, --spider, "http://127.0.0.1:3000/api/health"]
      interval: 30s
      start_period: 60s

volumes:
  database:
  intake:
  grafana:
