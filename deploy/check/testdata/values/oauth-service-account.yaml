books: {existingConfigMap: books}
kafka:
  brokers: ["kafka:9092"]
  sasl: {mechanism: OAUTHBEARER, oauth: {serviceAccountAudience: kafka}}
serviceAccount: {create: true}
serviceAccountName: risk
