# A trial on one machine, with made-up contracts and ticks. docs/guides/deployment.md describes it.
name: intraval

x-intraval: &intraval
  image: intraval:dev
  pull_policy: never
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  tmpfs: [/tmp]
  volumes: ["books:/books:ro"]

services:
  kafka:
    image: &kafka apache/kafka:4.2.1
    ports: ["127.0.0.1:9092:9092"]
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: HOST://:9092,INTERNAL://:19092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: HOST://127.0.0.1:9092,INTERNAL://kafka:19092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: HOST:PLAINTEXT,INTERNAL:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: INTERNAL
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: 0

  # This and the next two run once. The tool waits a minute for the broker.
  topic:
    image: *kafka
    depends_on: [kafka]
    restart: on-failure
    command: /opt/kafka/bin/kafka-topics.sh --bootstrap-server kafka:19092 --create --if-not-exists --topic market.ticks

  book:
    <<: *intraval
    build: ..
    pull_policy: build
    command: generate --contracts 100000 --out /books --force
    volumes: ["books:/books"]

  ticks:
    image: busybox:1.37
    depends_on:
      book: {condition: service_completed_successfully}
    command: [sh, -c, "awk -f /day.awk > /books/day.csv"]
    volumes: ["books:/books", "./compose/day.awk:/day.awk:ro"]

  intraval:
    <<: *intraval
    depends_on:
      book: {condition: service_completed_successfully}
      topic: {condition: service_completed_successfully}
    restart: unless-stopped
    ports: ["127.0.0.1:8080:8080", "127.0.0.1:8081:8081"]
    environment:
      INTRAVAL_BOOKS: /books
      INTRAVAL_BROKERS: kafka:19092
      INTRAVAL_PAGE_ADDR: ":8081"
      INTRAVAL_PAGE_TOKEN: only-for-made-up-books

  feed:
    <<: *intraval
    depends_on:
      ticks: {condition: service_completed_successfully}
      topic: {condition: service_completed_successfully}
    command: feed --ticks /books/day.csv --speed 1
    environment:
      INTRAVAL_BROKERS: kafka:19092

  prometheus:
    image: prom/prometheus:v3.5.0
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./compose/prometheus.yaml:/etc/prometheus/prometheus.yml:ro
      - ./helm/intraval/files/alerts.yaml:/etc/prometheus/alerts.yaml:ro

  grafana:
    image: grafana/grafana:12.1.0
    depends_on: [prometheus]
    ports: ["127.0.0.1:3000:3000"]
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/dashboards/intraval.json
    volumes:
      - ./compose/grafana-datasources.yaml:/etc/grafana/provisioning/datasources/intraval.yaml:ro
      - ./compose/grafana-dashboards.yaml:/etc/grafana/provisioning/dashboards/intraval.yaml:ro
      - ./helm/intraval/files/dashboard.json:/etc/dashboards/intraval.json:ro

volumes:
  books:
