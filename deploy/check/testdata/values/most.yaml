fullnameOverride: risk
replicas: 3
image:
  repository: registry.example.com/intraval
  digest: sha256:0000000000000000000000000000000000000000000000000000000000000000
  pullSecrets: [registry]
books:
  files:
    va.yaml: |
      name: va
      as_of: 2020-03-06
      portfolio: ../data/contracts.csv
      mortality: makeham
      step: annual
      indices:
        - {name: SPX, close: 2972.37, volatility: 0.2, real_world: {drift: 0.06, volatility: 0.2}}
      rates: 0.03
  volume: {persistentVolumeClaim: {claimName: portfolios}}
  paths: [/books, /data/book.yaml]
kafka:
  brokers: ["kafka-1:9093", "[2001:db8::1]:9093"]
  topics: {ticks: Feed_1, liabilities: risk.liabilities, deltas: risk.deltas, scr: risk.scr, rejected: risk.rejected, state: "2020", parts: risk.parts}
  tls:
    serverName: kafka.example.com
    ca: {secret: kafka-ca}
    client: {secret: kafka-client}
  sasl: {mechanism: PLAIN, secret: kafka-login}
page: {enabled: true, token: {secret: page}}
log: {level: debug, format: text}
resources: {requests: {cpu: 500m}, limits: {cpu: null, memory: 8Gi}}
probes: {startup: {failureThreshold: 900}}
disruptionBudget: {maxUnavailable: 50%}
serviceMonitor: {enabled: true, labels: {release: prometheus}}
alerts: {enabled: true, labels: {release: prometheus}, without: [IntravalStale]}
dashboard: {enabled: true}
serviceAccountName: risk
priorityClassName: high
extraEnv: [{name: INTRAVAL_KERNEL, value: auto}]
podLabels: {team: hedging}
podAnnotations: {example.com/owner: hedging}
nodeSelector: {kubernetes.io/arch: amd64}
tolerations: [{key: dedicated, operator: Exists}]
affinity:
  podAntiAffinity:
    requiredDuringSchedulingIgnoredDuringExecution:
      - {topologyKey: kubernetes.io/hostname, labelSelector: {matchLabels: {team: hedging}}}
topologySpreadConstraints:
  - {maxSkew: 1, topologyKey: topology.kubernetes.io/zone, whenUnsatisfiable: DoNotSchedule, labelSelector: {matchLabels: {team: hedging}}}
