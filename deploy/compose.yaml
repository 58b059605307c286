# A gateway with Postgres, Prometheus and Grafana. docs/guide/containers.md says what goes into .env.
name: catchment

x-catchment: &catchment
  build: {context: .., dockerfile: deploy/Dockerfile}
  environment:
    CATCHMENT_DATABASE: postgres://catchment@postgres/catchment
    PGPASSWORD: &postgres-password ${POSTGRES_PASSWORD:?set it in deploy/.env}
    CATCHMENT_RADIO: ${DONGLE:+/dev/dongle}
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-reader: &reader
  READINGS_USER: grafana
  READINGS_PASSWORD: ${READINGS_PASSWORD:?set it in deploy/.env}

services:
  postgres:
    image: &postgres-image postgres:15
    environment: {POSTGRES_USER: catchment, POSTGRES_PASSWORD: *postgres-password}
    volumes: ["postgres:/var/lib/postgresql/data"]
    # Over TCP, for the server that sets up a new volume listens on its socket alone.
    healthcheck: {test: [CMD, pg_isready, --host, 127.0.0.1], interval: 5s, retries: 60}
    restart: unless-stopped

  # Applies the migrations, and makes Prometheus's token unless it has one. The gateway needs a token to listen at all.
  token:
    <<: *catchment
    entrypoint: [sh, -ec]
    command:
      - |
        catchment token list
        test -s /var/lib/catchment-token/catchment && exit
        catchment token revoke prometheus 2>/dev/null || true
        catchment token create --role viewer --name prometheus >/var/lib/catchment-token/catchment
    volumes: ["gateway:/var/lib/catchment", "token:/var/lib/catchment-token"]
    depends_on:
      postgres: {condition: service_healthy}

  gateway:
    <<: *catchment
    devices: ["${DONGLE:-/dev/null}:/dev/dongle"]
    group_add: ["${DONGLE_GROUP:-20}"]
    ports: ["127.0.0.1:8154:8154"]
    volumes: ["gateway:/var/lib/catchment"]
    depends_on: &after-token
      token: {condition: service_completed_successfully}
    restart: unless-stopped

  prometheus:
    image: prom/prometheus:v2.53.0
    configs:
      - {source: gateways, target: /etc/prometheus/catchment-gateways.yml}
      - {source: scrape, target: /etc/prometheus/prometheus.yml}
      - {source: rules, target: /etc/prometheus/catchment-rules.yml}
    ports: ["127.0.0.1:9090:9090"]
    volumes: ["prometheus:/prometheus", "token:/etc/prometheus/tokens:ro"]
    depends_on: *after-token
    restart: unless-stopped

  # Makes Grafana's role in Postgres.
  reader:
    image: *postgres-image
    entrypoint: [psql, --host, postgres, --username, catchment, --file, /reader.sql]
    environment: {<<: *reader, PGPASSWORD: *postgres-password}
    volumes: ["./grafana/reader.sql:/reader.sql:ro"]
    depends_on: *after-token

  grafana:
    image: grafana/grafana:11.6.0
    environment:
      <<: *reader
      READINGS_HOST: postgres:5432
      READINGS_SSLMODE: disable
      PROMETHEUS_URL: http://prometheus:9090
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?set it in deploy/.env}
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - grafana:/var/lib/grafana
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - ./grafana/dashboards:/usr/share/catchment/grafana/dashboards:ro
    depends_on:
      reader: {condition: service_completed_successfully}
    restart: unless-stopped

configs:
  scrape: {file: prometheus/prometheus.yml}
  rules: {file: prometheus/catchment-rules.yml}
  gateways: {content: '- targets: ["gateway:8154"]'}

volumes: {gateway: {}, postgres: {}, token: {}, prometheus: {}, grafana: {}}
