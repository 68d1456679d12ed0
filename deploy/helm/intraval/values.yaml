# docs/guides/deployment.md leads through these. Only kafka.brokers and the books have no default.

image:
  repository: intraval
  tag: dev
  digest: "" # sha256:…, used in place of the tag
  pullPolicy: IfNotPresent
  pullSecrets: [] # names of Secrets

# Each book has one owner. Replicas that have no book stand by.
replicas: 2

# Give files, existingConfigMap or volume. A volume may also go with either of the others, to hold large portfolios.
books:
  # File name: content. They go into a ConfigMap at /books, and each .yaml or .yml is a book file.
  files: {}
  # A ConfigMap of your own, mounted at /books.
  existingConfigMap: ""
  # Any volume source, mounted read-only at /data, such as {persistentVolumeClaim: {claimName: books}}.
  volume: {}
  # Absolute paths of the book files or their folders. By default, those at the top of /books, or else of /data.
  paths: []

# The items of a feeds file (docs/reference/feeds.md), in place of kafka.topics.ticks. A change restarts the pods.
feeds: [] # such as {topic: vendor.trades, each: data, symbol: s, value: p}

# For ticks in Avro or Protobuf.
schemaRegistry:
  url: ""
  authentication: "" # basic or bearer
  secret: ""
  usernameKey: username
  passwordKey: password
  tokenKey: token
  ca: {secret: "", key: ca.crt} # by default, the public ones

kafka:
  brokers: [] # host:port
  # The consumer group through which replicas share the books. By default, the Deployment's name.
  group: ""
  topics:
    ticks: market.ticks # the feed's; never created
    liabilities: intraval.liabilities
    deltas: intraval.deltas
    scr: intraval.scr
    rejected: intraval.rejected
    state: intraval.state
    parts: intraval.parts # for totals and books with parts; null leaves it out
  # Lets the service create its own topics. It never does with strimzi.topics.enabled.
  createTopics: true
  requestTimeout: "" # 5s by default; Event Hubs needs more, such as 60s
  sessionTimeout: "" # 6s by default; 30s for Event Hubs
  tls:
    enabled: false # any other setting here turns it on too
    serverName: ""
    # The brokers' CA. By default, that of strimzi.cluster if it is set, or else the public ones.
    ca: {secret: "", key: ca.crt}
    # A client certificate, for mutual TLS.
    client: {secret: "", certificateKey: tls.crt, privateKeyKey: tls.key}
  sasl:
    mechanism: "" # PLAIN, SCRAM-SHA-256, SCRAM-SHA-512, OAUTHBEARER or AWS_MSK_IAM
    secret: ""
    username: "" # if the Secret holds only the password
    usernameKey: username
    passwordKey: password
    # For OAUTHBEARER. Tokens come from tokenURL, or from serviceAccountAudience, or else from the Secret.
    oauth:
      tokenURL: ""
      clientID: "" # if the Secret holds only the client's secret
      clientIDKey: client-id
      clientSecretKey: client-secret
      scopes: []
      audience: ""
      ca: {secret: "", key: ca.crt} # the issuer's; by default, the public ones
      serviceAccountAudience: "" # logs in with the pod's own token, made out to this audience
      tokenKey: token
      extensions: {} # such as logicalCluster and identityPoolId, for Confluent Cloud
    # For AWS_MSK_IAM, whose credentials come through serviceAccount. By default, the region in the brokers' names.
    awsRegion: ""

strimzi:
  cluster: "" # the Kafka resource's name
  namespace: "" # the one that its topic and user operators watch; by default the release's
  topics:
    enabled: false
    partitions: 3
    replicas: 3
  # A KafkaUser with the ACLs that the service needs. The pods then log in as that user.
  user:
    enabled: false
    authentication: scram-sha-512 # or tls

# The live page, on port 8081. It shows positions, so it needs a token.
page:
  enabled: false
  token: {secret: "", key: token}

log:
  level: info
  format: json

# The service computes on as many cores as it requests. docs/guides/replicas.md has a sizing rule.
# There is no CPU limit, because that is a quota: the service keeps spare threads so that a tick never
# waits for a core, and when they use the quota up early the kernel freezes all for the rest of 100 ms.
# With a limit, it computes on that many cores.
resources:
  requests: {cpu: 2, memory: 2Gi}
  limits: {memory: 2Gi}

# /healthz answers once the portfolios are read, which the startup probe waits ten minutes for.
probes:
  startup: {periodSeconds: 2, timeoutSeconds: 2, failureThreshold: 300}
  liveness: {periodSeconds: 10, timeoutSeconds: 5, failureThreshold: 3}
  readiness: {periodSeconds: 5, timeoutSeconds: 3, failureThreshold: 3}

disruptionBudget:
  enabled: true
  maxUnavailable: 1

# These two need the Prometheus operator, and the labels that your Prometheus selects by.
serviceMonitor:
  enabled: false
  interval: 15s
  labels: {}
alerts:
  enabled: false
  labels: {}
  without: [] # names of alerts to leave out

# A ConfigMap for Grafana's dashboard sidecar.
dashboard:
  enabled: false
  labels: {grafana_dashboard: "1"}

# The restricted Pod Security profile. On OpenShift, set the three ids to null.
podSecurityContext:
  runAsNonRoot: true
  runAsUser: 65532
  runAsGroup: 65532
  fsGroup: 65532
  fsGroupChangePolicy: OnRootMismatch
  seccompProfile: {type: RuntimeDefault}
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities: {drop: [ALL]}

# A ServiceAccount for a cloud's workload identity. It is named serviceAccountName, or else like the Deployment.
serviceAccount:
  create: false
  annotations: {} # such as eks.amazonaws.com/role-arn
serviceAccountName: ""

fullnameOverride: ""
priorityClassName: ""
extraEnv: [] # as in a container's env
podLabels: {}
podAnnotations: {}
nodeSelector: {}
tolerations: []
affinity: {}
topologySpreadConstraints: [] # by default, replicas prefer different nodes
