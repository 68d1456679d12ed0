books: {existingConfigMap: books}
kafka:
  brokers: ["kafka.example.com:9093"]
  requestTimeout: 60s
  sessionTimeout: 30s
  tls: {ca: {secret: kafka-ca}}
  sasl:
    mechanism: OAUTHBEARER
    secret: kafka-client
    oauth:
      tokenURL: https://login.example.com/token
      scopes: [read, write]
      audience: kafka
      ca: {secret: issuer-ca}
      extensions: {logicalCluster: lkc-1, identityPoolId: pool-1}
schemaRegistry: {url: "https://registry.example.com", authentication: bearer, secret: registry}
