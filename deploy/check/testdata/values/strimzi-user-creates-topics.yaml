books: {existingConfigMap: books}
kafka: {brokers: ["main-kafka-bootstrap:9092"], group: desk}
strimzi: {cluster: main, user: {enabled: true}}
