replicas: 1
books: {existingConfigMap: books}
kafka: {brokers: ["main-kafka-bootstrap.kafka:9093"]}
strimzi:
  cluster: main
  namespace: kafka
  topics: {enabled: true, partitions: 1, replicas: 1}
  user: {enabled: true, authentication: tls}
disruptionBudget: {enabled: false}
podSecurityContext: {runAsUser: null, runAsGroup: null, fsGroup: null}
