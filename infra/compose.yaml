# gridbill on one Docker host. From this folder:
#   ./make-secrets.sh secrets
#   docker compose --env-file secrets/passwords.env up --build --detach
name: gridbill

x-confined: &confined
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped
  stop_grace_period: 45s

x-gridbill: &gridbill
  <<: *confined
  image: gridbill:1.0.0
  pull_policy: never
  secrets: [ca.crt]
  tmpfs: [/tmp]

x-service: &service
  <<: *gridbill
  healthcheck:
    test: [CMD, python, -c, "import urllib.request as web; web.urlopen('http://127.0.0.1:8000/readyz')"]
    interval: 15s
    start_period: 60s

x-settings: &settings
  GRIDBILL_NATS_URL: tls://nats:4222
  GRIDBILL_NATS_CA: /run/secrets/ca.crt
  OTEL_EXPORTER_OTLP_ENDPOINT: http://collector:4318
  GRIDBILL_SUPPLIER_NAME: ${GRIDBILL_SUPPLIER_NAME:-}
  GRIDBILL_SUPPLIER_ADDRESS: ${GRIDBILL_SUPPLIER_ADDRESS:-}
  GRIDBILL_SUPPLIER_VAT_NUMBER: ${GRIDBILL_SUPPLIER_VAT_NUMBER:-}
  GRIDBILL_SUPPLIER_CONTACT: ${GRIDBILL_SUPPLIER_CONTACT:-}
  GRIDBILL_SUPPLIER_PAYMENT: ${GRIDBILL_SUPPLIER_PAYMENT:-}

services:
  nats:
    <<: *confined
    image: nats:2.15.1-alpine
    command: [nats-server, --config, /etc/nats/server.conf]
    env_file: secrets/passwords.env
    environment:
      NATS_NAME: nats
      NATS_LISTEN: 0.0.0.0:4222
      NATS_MQTT_LISTEN: 0.0.0.0:8883
      NATS_MONITOR_LISTEN: 127.0.0.1:8222
      NATS_STORE: /data
      NATS_CERT: /run/secrets/tls.crt
      NATS_KEY: /run/secrets/tls.key
    secrets: [tls.crt, tls.key]
    volumes: ["./nats:/etc/nats:ro", "nats:/data"]
    ports: ["127.0.0.1:4222:4222", "127.0.0.1:8883:8883"]
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:8222/healthz"]
      interval: 15s

  collector:
    <<: *confined
    image: otel/opentelemetry-collector:0.165.0
    command: [--config, /etc/collector.yaml]
    volumes: ["./collector.yaml:/etc/collector.yaml:ro"]

  setup:
    <<: *gridbill
    build: {context: .., dockerfile: infra/Dockerfile}
    command: [setup]
    restart: on-failure
    environment: {<<: *settings, GRIDBILL_NATS_USER: admin, GRIDBILL_NATS_PASSWORD: "${ADMIN_PASSWORD:?}"}

  # Any other command: docker compose --env-file secrets/passwords.env run --rm office run --date 2025-08-01
  office:
    <<: *gridbill
    profiles: [commands]
    restart: "no"
    environment: {<<: *settings, GRIDBILL_NATS_USER: office, GRIDBILL_NATS_PASSWORD: "${OFFICE_PASSWORD:?}"}
    volumes: ["backups:/backups"]

  web:
    <<: *service
    command: [serve, web, --host, 0.0.0.0, --port, "8000"]
    environment: {<<: *settings, GRIDBILL_NATS_USER: web, GRIDBILL_NATS_PASSWORD: "${WEB_PASSWORD:?}"}
    ports: ["127.0.0.1:8000:8000"]

  accounts:
    <<: *service
    command: [serve, accounts, --host, 0.0.0.0, --port, "8000"]
    environment: {<<: *settings, GRIDBILL_NATS_USER: accounts, GRIDBILL_NATS_PASSWORD: "${ACCOUNTS_PASSWORD:?}"}
    volumes: ["accounts:/data"]

  ingest:
    <<: *service
    command: [serve, ingest, --host, 0.0.0.0, --port, "8000"]
    environment: {<<: *settings, GRIDBILL_NATS_USER: ingest, GRIDBILL_NATS_PASSWORD: "${INGEST_PASSWORD:?}"}
    volumes: ["ingest:/data"]

  demand:
    <<: *service
    command: [serve, demand, --host, 0.0.0.0, --port, "8000"]
    environment: {<<: *settings, GRIDBILL_NATS_USER: demand, GRIDBILL_NATS_PASSWORD: "${DEMAND_PASSWORD:?}"}
    volumes: ["demand:/data"]

  pricing:
    <<: *service
    command: [serve, pricing, --host, 0.0.0.0, --port, "8000"]
    environment: {<<: *settings, GRIDBILL_NATS_USER: pricing, GRIDBILL_NATS_PASSWORD: "${PRICING_PASSWORD:?}"}
    volumes: ["pricing:/data"]

  credit:
    <<: *service
    command: [serve, credit, --host, 0.0.0.0, --port, "8000"]
    environment: {<<: *settings, GRIDBILL_NATS_USER: credit, GRIDBILL_NATS_PASSWORD: "${CREDIT_PASSWORD:?}"}
    volumes: ["credit:/data"]

  invoicing:
    <<: *service
    command: [serve, invoicing, --host, 0.0.0.0, --port, "8000"]
    environment: {<<: *settings, GRIDBILL_NATS_USER: invoicing, GRIDBILL_NATS_PASSWORD: "${INVOICING_PASSWORD:?}"}
    volumes: ["invoicing:/data"]

  reporting:
    <<: *service
    command: [serve, reporting, --host, 0.0.0.0, --port, "8000"]
    environment: {<<: *settings, GRIDBILL_NATS_USER: reporting, GRIDBILL_NATS_PASSWORD: "${REPORTING_PASSWORD:?}"}
    volumes: ["reporting:/data"]

secrets:
  ca.crt: {file: secrets/ca.crt}
  tls.crt: {file: secrets/tls.crt}
  tls.key: {file: secrets/tls.key}

volumes:
  nats:
  backups:
  accounts:
  ingest:
  demand:
  pricing:
  credit:
  invoicing:
  reporting:
