{{- if .Values.strimzi.topics.enabled }}
{{- range $use, $topic := omit .Values.kafka.topics "ticks" }}
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaTopic
metadata:
  name: {{ include "intraval.name" $ }}-{{ $use }}
  namespace: {{ $.Values.strimzi.namespace | default $.Release.Namespace | quote }}
  labels:
    {{- include "intraval.labels" $ | nindent 4 }}
    strimzi.io/cluster: {{ quote $.Values.strimzi.cluster }}
  annotations:
    # Strimzi deletes a topic with its resource, and others read these.
    helm.sh/resource-policy: keep
spec:
  topicName: {{ quote $topic }}
  partitions: {{ $.Values.strimzi.topics.partitions }}
  replicas: {{ $.Values.strimzi.topics.replicas }}
  {{- if eq $use "state" }}
  config:
    cleanup.policy: compact
    segment.bytes: "16777216"
    segment.ms: "600000"
    delete.retention.ms: "600000"
    retention.bytes: "-1"
    retention.ms: "-1"
  {{- else if eq $use "parts" }}
  config:
    cleanup.policy: delete
    segment.bytes: "16777216"
    segment.ms: "600000"
    retention.bytes: "268435456"
    retention.ms: "600000"
  {{- else if eq $use "rejected" }}
  config:
    max.message.bytes: "8388608"
  {{- end }}
{{- end }}
{{- end }}
