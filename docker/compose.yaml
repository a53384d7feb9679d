# Airflow with Celery workers, PostgreSQL and Redis. No secret has a default: see docs/deployment.md.
name: vspsh

x-airflow: &airflow
  image: vspsh
  pull_policy: never # `init` builds it
  environment: &environment
    AIRFLOW__CORE__EXECUTOR: CeleryExecutor
    AIRFLOW__CORE__DAGS_ARE_PAUSED_AT_CREATION: "False"
    AIRFLOW__CORE__FERNET_KEY: ${FERNET_KEY:?run docker/make-env first}
    AIRFLOW__CORE__SIMPLE_AUTH_MANAGER_USERS: admin:admin
    AIRFLOW__API__BASE_URL: ${BASE_URL:-http://127.0.0.1:8080}
    AIRFLOW__API__SECRET_KEY: ${API_SECRET:?run docker/make-env first}
    AIRFLOW__API_AUTH__JWT_SECRET: ${JWT_SECRET:?run docker/make-env first}
    AIRFLOW__DATABASE__SQL_ALCHEMY_CONN: postgresql+psycopg://vspsh:${POSTGRES_PASSWORD:?run docker/make-env first}@postgres/airflow
    # A task that has ended holds its slot for one interval. The patience in seconds stays Airflow's own.
    AIRFLOW__WORKERS__MIN_HEARTBEAT_INTERVAL: "1"
    AIRFLOW__WORKERS__MAX_FAILED_HEARTBEATS: "15"
    AIRFLOW__CELERY__BROKER_URL: redis://:${REDIS_PASSWORD:?run docker/make-env first}@redis:6379/0
    AIRFLOW__CELERY__WORKER_CONCURRENCY: ${WORKER_CONCURRENCY:-2}
    # Imported once by each worker, and not again by each task.
    AIRFLOW__CELERY__EXTRA_CELERY_CONFIG: '{"imports": ["vspsh.pipeline.steps", "vspsh.report.day_page"]}'
    AIRFLOW_CONN_SMTP_DEFAULT: ${SMTP_CONNECTION:-}
    VSPSH_WAREHOUSE_URL: postgresql://vspsh:${POSTGRES_PASSWORD:?run docker/make-env first}@postgres/warehouse
    VSPSH_ALERT_WEBHOOK_URL: ${VSPSH_ALERT_WEBHOOK_URL:-}
    VSPSH_ALERT_EMAIL_TO: ${VSPSH_ALERT_EMAIL_TO:-}
    VSPSH_PJM_REQUESTS_PER_MINUTE: ${VSPSH_PJM_REQUESTS_PER_MINUTE:-}
    VSPSH_PULL_CUT_OFF: ${VSPSH_PULL_CUT_OFF:-}
    VSPSH_REQUIRE_APPROVAL: ${VSPSH_REQUIRE_APPROVAL:-}
    VSPSH_RESERVE_PRICE_COLUMN: ${VSPSH_RESERVE_PRICE_COLUMN:-}
    PJM_API_KEY: ${PJM_API_KEY:-}
  volumes:
    - ${PLANTS:?set PLANTS in docker/.env to the folder of plant files}:/opt/airflow/plants:ro
  depends_on:
    init: { condition: service_completed_successfully }
    redis: { condition: service_healthy }
  restart: unless-stopped

x-check: &check
  interval: 30s
  timeout: 30s # each check starts Airflow's command, which takes seconds
  start_period: 60s
  retries: 3

services:
  postgres:
    image: postgres:17
    environment:
      POSTGRES_USER: vspsh
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?run docker/make-env first}
      POSTGRES_DB: airflow
    volumes:
      - postgres:/var/lib/postgresql/data
      - ./warehouse.sql:/docker-entrypoint-initdb.d/warehouse.sql:ro
    healthcheck:
      # Over TCP, because during its first start the server answers on its socket before it is ready.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, vspsh]
      interval: 5s
      retries: 12
    restart: unless-stopped

  redis:
    image: redis:7.2
    command: [redis-server, --requirepass, "${REDIS_PASSWORD:?run docker/make-env first}"]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?run docker/make-env first}
    healthcheck:
      test: [CMD, redis-cli, ping]
      interval: 5s
      retries: 12
    restart: unless-stopped

  init:
    <<: *airflow
    build: { context: .., dockerfile: docker/Dockerfile }
    pull_policy: build
    command: [bash, -c, airflow db migrate]
    depends_on:
      postgres: { condition: service_healthy }
    restart: "no"

  api-server:
    <<: *airflow
    environment:
      <<: *environment
      ADMIN_PASSWORD: ${ADMIN_PASSWORD:?run docker/make-env first}
      # Whose X-Forwarded headers are believed. By default, nobody's outside this container.
      FORWARDED_ALLOW_IPS: ${TRUSTED_PROXIES:-127.0.0.1}
    # Left alone, Airflow would make up a password and write it to the log.
    command:
      - bash
      - -c
      - >-
        printf '{"admin": "%s"}' "$$ADMIN_PASSWORD" > "$$AIRFLOW_HOME/simple_auth_manager_passwords.json.generated"
        && exec airflow api-server --proxy-headers
    ports: ["127.0.0.1:8080:8080"]
    healthcheck:
      test: [CMD, curl, --fail, "http://127.0.0.1:8080/api/v2/monitor/health"]
      interval: 10s
      start_period: 60s

  dag-processor:
    <<: *airflow
    command: [airflow, dag-processor]
    healthcheck:
      <<: *check
      test: [CMD, airflow, jobs, check, --job-type, DagProcessorJob, --local]

  triggerer:
    <<: *airflow
    command: [airflow, triggerer]
    healthcheck:
      <<: *check
      test: [CMD, airflow, jobs, check, --job-type, TriggererJob, --local]

  scheduler:
    <<: *airflow
    command: [airflow, scheduler]
    healthcheck:
      <<: *check
      test: [CMD, airflow, jobs, check, --job-type, SchedulerJob, --local]

  worker:
    <<: *airflow
    environment:
      <<: *environment
      DUMB_INIT_SETSID: "0" # so that a stopping worker finishes its tasks
      API_SERVER: http://api-server:8080
    # The execution API moves with the base URL's path, but a worker reaches it directly, and not through the proxy.
    command:
      - bash
      - -c
      - >-
        public="$${AIRFLOW__API__BASE_URL%/}/execution/"
        && export AIRFLOW__CORE__EXECUTION_API_SERVER_URL="$$API_SERVER/$${public#*://*/}"
        && exec airflow celery worker "$$@"
      - worker
    stop_grace_period: 10m # Docker's 10 s would kill a solve, whose time limit is 5 minutes
    healthcheck:
      <<: *check
      test:
        - CMD-SHELL
        - celery --app airflow.providers.celery.executors.celery_executor.app inspect ping --destination "celery@$$(hostname)"
    deploy: { replicas: 2 }
    depends_on:
      api-server: { condition: service_healthy }

volumes:
  postgres:
