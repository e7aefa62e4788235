# Set POSTGRES_PASSWORD and FOREWARN_ADMIN_KEY first: see docs/operations.md.
name: forewarn

x-forewarn: &forewarn
  build: .
  init: true
  restart: unless-stopped
  environment:
    FOREWARN_DATABASE_URL: postgresql://forewarn@postgres/forewarn
    PGPASSWORD: ${POSTGRES_PASSWORD:?choose a password for Postgres}
    FOREWARN_REDIS_URL: redis://redis:6379/0
    FOREWARN_ADMIN_KEY: ${FOREWARN_ADMIN_KEY:?choose a long random API key}
    FOREWARN_PUBLIC_URL: ${FOREWARN_PUBLIC_URL:-http://127.0.0.1:8000}
    FOREWARN_WEBHOOK_ALLOW: ${FOREWARN_WEBHOOK_ALLOW:-}
    FOREWARN_SOURCE_FOLDERS: ${FOREWARN_SOURCE_FOLDERS:-}
    FOREWARN_MAP_TILES: ${FOREWARN_MAP_TILES:-}
    FOREWARN_MAP_CREDIT: ${FOREWARN_MAP_CREDIT:-}
    FOREWARN_MAP_CREDIT_URL: ${FOREWARN_MAP_CREDIT_URL:-}
    FOREWARN_WEB_PROCESSES: ${FOREWARN_WEB_PROCESSES:-1}
    FOREWARN_REQUESTS_PER_MINUTE: ${FOREWARN_REQUESTS_PER_MINUTE:-}
    FOREWARN_KEEP_FRAMES_DAYS: ${FOREWARN_KEEP_FRAMES_DAYS:-}
    FOREWARN_KEEP_DELIVERIES_DAYS: ${FOREWARN_KEEP_DELIVERIES_DAYS:-}
    FOREWARN_KEEP_AUDIT_DAYS: ${FOREWARN_KEEP_AUDIT_DAYS:-}
    FOREWARN_MOST_MEMORY_GB: ${FOREWARN_MOST_MEMORY_GB:-}
    FOREWARN_MOST_PERIOD_MINUTES: ${FOREWARN_MOST_PERIOD_MINUTES:-}
    FOREWARN_MOST_HOURS: ${FOREWARN_MOST_HOURS:-}
    FOREWARN_WORKER_MEMORY_GB: ${FOREWARN_WORKER_MEMORY_GB:-}
    FOREWARN_DISK_RESERVE_MB: ${FOREWARN_DISK_RESERVE_MB:-}
    # A container's own files are on the same disk as Docker's volumes, unless you have moved those.
    FOREWARN_DISK: ${FOREWARN_DISK:-/}
    FOREWARN_PASSWORDS: ${FOREWARN_PASSWORDS:-}
    FOREWARN_OIDC_ISSUER: ${FOREWARN_OIDC_ISSUER:-}
    FOREWARN_OIDC_CLIENT_ID: ${FOREWARN_OIDC_CLIENT_ID:-}
    FOREWARN_OIDC_CLIENT_SECRET: ${FOREWARN_OIDC_CLIENT_SECRET:-}
    FOREWARN_OIDC_SCOPES: ${FOREWARN_OIDC_SCOPES:-}
    FOREWARN_OIDC_GROUPS_CLAIM: ${FOREWARN_OIDC_GROUPS_CLAIM:-}
    FOREWARN_OIDC_RECHECK_MINUTES: ${FOREWARN_OIDC_RECHECK_MINUTES:-}
    FOREWARN_OIDC_NAME: ${FOREWARN_OIDC_NAME:-}
    FORWARDED_ALLOW_IPS: ${FORWARDED_ALLOW_IPS:-127.0.0.1}
  depends_on:
    migrate:
      condition: service_completed_successfully
    redis:
      condition: service_healthy

x-health: &health
  interval: 15s
  timeout: 10s
  retries: 3
  start_period: 60s

services:
  postgres:
    image: postgres:16
    restart: unless-stopped
    command: [postgres, -c, max_connections=200]
    environment:
      POSTGRES_USER: forewarn
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?choose a password for Postgres}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      <<: *health
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, forewarn]

  redis:
    image: redis:8
    restart: unless-stopped
    command: [redis-server, --save, ""]
    healthcheck:
      <<: *health
      test: [CMD, redis-cli, ping]

  migrate:
    <<: *forewarn
    command: [forewarn, migrate]
    restart: "no"
    depends_on:
      postgres:
        condition: service_healthy

  web:
    <<: *forewarn
    command: [forewarn, web, --host, 0.0.0.0, --port, "8000"]
    ports:
      - 127.0.0.1:8000:8000
    healthcheck:
      <<: *health
      test: [CMD, python, -c, "import httpx; httpx.get('http://127.0.0.1:8000/healthz').raise_for_status()"]

  worker:
    <<: *forewarn
    command: [forewarn, worker]
    healthcheck:
      <<: *health
      test: [CMD, forewarn, check, worker]

  beat:
    <<: *forewarn
    command: [forewarn, beat]
    healthcheck:
      <<: *health
      test: [CMD, forewarn, check, beat]

volumes:
  postgres:
