books:
  volume: {persistentVolumeClaim: {claimName: books}}
kafka:
  brokers: ["main-kafka-bootstrap:9093"]
  tls: {enabled: true}
strimzi:
  cluster: main
  topics: {enabled: true}
  user: {enabled: true}
serviceMonitor: {enabled: true}
alerts: {enabled: true}
