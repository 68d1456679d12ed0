{{- if .Values.alerts.enabled }}
{{- $job := printf "job=%q, namespace=%q" (include "intraval.name" .) .Release.Namespace }}
{{- $text := .Files.Get "files/alerts.yaml" | replace "job=\"intraval\"" $job | replace "\"intraval.deltas\"" (quote .Values.kafka.topics.deltas) }}
{{- $group := (fromYaml $text).groups | first }}
{{- $rules := list }}
{{- $unknown := .Values.alerts.without }}
{{- range $group.rules }}
  {{- $unknown = without $unknown .alert }}
  {{- if not (has .alert $.Values.alerts.without) }}{{ $rules = append $rules . }}{{ end }}
{{- end }}
{{- with $unknown }}{{ fail (printf "alerts.without: there is no alert named %s" (first .)) }}{{ end }}
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: {{ include "intraval.name" . | quote }}
  namespace: {{ .Release.Namespace | quote }}
  labels:
    {{- include "intraval.labels" . | nindent 4 }}
    {{- with .Values.alerts.labels }}{{ toYaml . | nindent 4 }}{{ end }}
spec:
  groups:
    - name: {{ $group.name }}
      rules: {{- toYaml $rules | nindent 8 }}
{{- end }}
