books: {existingConfigMap: books}
kafka: {brokers: ["main-kafka-bootstrap:9092"], group: desk}
strimzi: {cluster: main, user: {enabled: true}}
feeds:
  - {topic: vendor.trades, only: {type: trade}, each: data, symbol: s, value: p, scale: 1e-9}
  - {topic: "2020"}
schemaRegistry: {url: "https://registry.example.com", authentication: basic, secret: registry, ca: {secret: registry-ca}}
