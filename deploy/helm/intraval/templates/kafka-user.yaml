{{- if .Values.strimzi.user.enabled }}
{{- $topics := .Values.kafka.topics }}
apiVersion: kafka.strimzi.io/v1
kind: KafkaUser
metadata:
  name: {{ include "intraval.name" . | quote }}
  namespace: {{ .Values.strimzi.namespace | default .Release.Namespace | quote }}
  labels:
    {{- include "intraval.labels" . | nindent 4 }}
    strimzi.io/cluster: {{ quote .Values.strimzi.cluster }}
spec:
  authentication:
    type: {{ .Values.strimzi.user.authentication }}
  authorization:
    type: simple
    acls:
      - resource: {type: group, name: {{ include "intraval.group" . | quote }}, patternType: literal}
        operations: [Read]
      {{- range include "intraval.tickTopics" . | splitList "," }}
      - resource: {type: topic, name: {{ quote . }}, patternType: literal}
        operations: [Read]
      {{- end }}
      {{- range $use, $topic := omit $topics "ticks" }}
      {{- $operations := eq $use "rejected" | ternary (list "Write") (list "Read" "Write") }}
      {{- if and $.Values.kafka.createTopics (not $.Values.strimzi.topics.enabled) }}{{ $operations = append $operations "Create" }}{{ end }}
      - resource: {type: topic, name: {{ quote $topic }}, patternType: literal}
        operations: [{{ join ", " $operations }}]
      {{- end }}
{{- end }}
