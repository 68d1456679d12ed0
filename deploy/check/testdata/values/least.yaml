books: {existingConfigMap: books}
kafka: {brokers: ["kafka:9092"]}
