{{- if .Values.books.files }}
{{- $text := dict }}
{{- $binary := dict }}
{{- /* Portfolios and tables keep every byte, whatever their encoding, so that portfolio_sha256 holds. */}}
{{- range $name, $content := .Values.books.files }}
  {{- if regexMatch "(?i)\\.ya?ml$" $name }}{{ $_ := set $text $name $content }}
  {{- else }}{{ $_ := set $binary $name (b64enc $content) }}
  {{- end }}
{{- end }}
apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ include "intraval.name" . }}-books
  namespace: {{ .Release.Namespace | quote }}
  labels:
    {{- include "intraval.labels" . | nindent 4 }}
data:
  {{- range $name, $content := $text }}
  {{ quote $name }}: {{ quote $content }}
  {{- end }}
binaryData: {{- toYaml $binary | nindent 2 }}
{{- end }}
