books: {existingConfigMap: books}
kafka:
  brokers: ["kafka.example.com:9098"]
  tls: {ca: {secret: kafka-ca}}
  sasl: {mechanism: AWS_MSK_IAM, awsRegion: eu-west-2}
serviceAccount:
  create: true
  annotations: {eks.amazonaws.com/role-arn: "arn:aws:iam::111122223333:role/intraval"}
