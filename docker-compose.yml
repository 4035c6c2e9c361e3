# `docker compose up` serves on http://127.0.0.1:8080, with no access control.
# For production, see .env.example.

x-hub: &hub
  build: .
  restart: unless-stopped
  # Longer than SHUTDOWN_TIMEOUT_MS, in which a hub saves.
  stop_grace_period: 15s
  read_only: true
  cap_drop: [ALL]
  ulimits:
    nofile: 65536
  depends_on:
    postgres: { condition: service_healthy }
    redis: { condition: service_healthy }
  environment:
    # Browsers refuse this port. On Linux a page could otherwise pass nginx by, at the container's address.
    PORT: "10080"
    BASE_PATH: ${BASE_PATH:-}
    DATABASE_URL: postgres://weft@postgres:5432/weft
    DATABASE_POOL_SIZE: ${DATABASE_POOL_SIZE:-}
    PGPASSWORD: ${POSTGRES_PASSWORD:-weft}
    REDIS_URL: redis://:${REDIS_PASSWORD:-weft}@redis:6379
    ALLOW_ANONYMOUS: ${ALLOW_ANONYMOUS:-true}
    TRUST_PROXY: ${TRUST_PROXY:-1}
    ALLOWED_ORIGINS: ${ALLOWED_ORIGINS:-}
    JWT_SECRET: ${JWT_SECRET:-}
    JWT_PUBLIC_KEY: ${JWT_PUBLIC_KEY:-}
    JWKS_URL: ${JWKS_URL:-}
    JWT_ISSUER: ${JWT_ISSUER:-}
    JWT_AUDIENCE: ${JWT_AUDIENCE:-}
    WEBHOOK_URL: ${WEBHOOK_URL:-}
    WEBHOOK_SECRET: ${WEBHOOK_SECRET:-}
    LOG_LEVEL: ${LOG_LEVEL:-}
    SNAPSHOT_INTERVAL_MS: ${SNAPSHOT_INTERVAL_MS:-}
    KEEP_DELETED: ${KEEP_DELETED:-}
    SEARCH: ${SEARCH:-}
    SEARCH_CPU_PERCENT: ${SEARCH_CPU_PERCENT:-}
    # A name with no value is passed on from .env or the shell, if it is set there.
    JWT_ROLE_CLAIM:
    JWT_WORKSPACE_CLAIM:
    JWT_ROLES:
    CLIENT_MESSAGES:
    AUTH_URL:
    LOAD_URL:
    EVENT_GATHER_MS:
    CALLBACK_TIMEOUT_MS:
    MAX_CALLBACKS:
    AUTO_CREATE:
    VERSION_PAUSE_MS:
    HISTORY_DAYS:
    WEB_APP:
    OTEL_EXPORTER_OTLP_ENDPOINT:
    SHUTDOWN_TIMEOUT_MS:
    MAX_DOCUMENT_BYTES:
    MAX_DOCUMENT_ITEMS:
    MAX_MESSAGE_BYTES:
    MAX_PRESENCE_BYTES:
    MAX_NESTING:
    MAX_CONNECTIONS:
    MAX_CONNECTIONS_PER_DOCUMENT:
    MAX_DOCUMENTS_PER_CONNECTION:
    RATE_LIMITS:
    MAX_MESSAGES_PER_SECOND:
    MAX_MESSAGE_BURST:
    MAX_REQUESTS_PER_MINUTE:
    MAX_WAITING_BYTES:
    MAX_UNSENT_BYTES:
    MAX_UNSAVED_BYTES:
    HANDSHAKE_TIMEOUT_MS:
    TRANSPORT:
    ROOM_IDLE_MS:
    KEEPALIVE_MS:
    WORKER_TIMEOUT_MS:
    WORKER_MEMORY_MB:
  healthcheck:
    test:
      - CMD
      - node
      - -e
      - "http.get('http://127.0.0.1:' + process.env.PORT + path.join('/', process.env.BASE_PATH, 'ready'), (answer) => process.exit(answer.statusCode === 200 ? 0 : 1))"
    interval: 5s
    timeout: 3s
    retries: 3
    start_period: 60s

services:
  postgres:
    image: postgres:16
    restart: unless-stopped
    stop_grace_period: 30s
    shm_size: 256m
    environment:
      POSTGRES_USER: weft
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:-weft}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      # Over TCP: while the image sets up, a passing server answers on the Unix socket.
      test: [CMD, pg_isready, -h, 127.0.0.1, -U, weft]
      interval: 5s
      timeout: 3s
      retries: 3
      start_period: 60s

  redis:
    image: redis:7-alpine
    restart: unless-stopped
    # An evicted stream would be lost edits. When Redis is full, the hubs log to Postgres.
    command:
      - --appendonly
      - "yes"
      - --maxmemory-policy
      - noeviction
      - --maxmemory
      - ${REDIS_MAXMEMORY:-1gb}
      - --requirepass
      - ${REDIS_PASSWORD:-weft}
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:-weft}
    volumes:
      - redis:/data
    healthcheck:
      test: [CMD-SHELL, redis-cli ping | grep -q PONG]
      interval: 5s
      timeout: 3s
      retries: 3
      start_period: 60s

  hub1: *hub
  hub2: *hub

  nginx:
    image: nginx:1.28-alpine
    restart: unless-stopped
    ports:
      - "${PUBLISH:-127.0.0.1:8080}:8080"
    depends_on:
      hub1: { condition: service_healthy }
      hub2: { condition: service_healthy }
    environment:
      NGINX_ENVSUBST_OUTPUT_DIR: /etc/nginx
      BASE_PATH: ${BASE_PATH:-}
      WEFT_LISTEN: "8080"
      WEFT_HOSTS: ${PUBLIC_HOSTS:-}
      WEFT_TEMP: /var/cache/nginx
      WEFT_ACCESS_LOG: /dev/stdout
      # A hub that is made anew may get another address, so nginx keeps asking Docker's DNS.
      WEFT_HUBS: >-
        resolver 127.0.0.11 valid=2s ipv6=off;
        server hub1:10080 max_fails=0 resolve;
        server hub2:10080 max_fails=0 resolve;
    volumes:
      - ./deploy/nginx.conf.template:/etc/nginx/templates/nginx.conf.template:ro
    healthcheck:
      test: [CMD-SHELL, "wget -q -O /dev/null http://127.0.0.1:8080$${BASE_PATH%/}/ready"]
      interval: 10s
      timeout: 5s
      retries: 3

volumes:
  postgres:
  redis:
