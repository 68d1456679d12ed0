{{- with .Values.feeds }}
apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ include "intraval.name" $ }}-feeds
  namespace: {{ $.Release.Namespace | quote }}
  labels:
    {{- include "intraval.labels" $ | nindent 4 }}
data:
  feeds.yaml: {{ toYaml . | quote }}
{{- end }}
