{{/* The rules that tie values together, whose errors the schema could not word clearly. */}}
{{- define "intraval.check" -}}
{{- $books := .Values.books -}}
{{- $kafka := .Values.kafka -}}
{{- $strimzi := .Values.strimzi -}}
{{- if not $kafka.brokers -}}
  {{- fail "set kafka.brokers to a list of host:port" -}}
{{- end -}}
{{- if not (or $books.files $books.existingConfigMap $books.volume) -}}
  {{- fail "there are no books: set books.files, books.existingConfigMap or books.volume" -}}
{{- end -}}
{{- if and $books.files $books.existingConfigMap -}}
  {{- fail "set books.files or books.existingConfigMap, not both" -}}
{{- end -}}
{{- range $books.paths -}}
  {{- if not (hasPrefix "/data" . | ternary $books.volume (or $books.files $books.existingConfigMap)) -}}
    {{- fail (printf "books.paths: nothing is mounted at %s; a ConfigMap is at /books, and books.volume at /data" .) -}}
  {{- end -}}
{{- end -}}
{{- $bytes := 0 -}}
{{- range $books.files }}{{ $bytes = add $bytes (len .) }}{{ end -}}
{{- if gt $bytes 1048576 -}}
  {{- fail (printf "books.files holds %d bytes and a ConfigMap at most 1 MiB: put the portfolio on books.volume" $bytes) -}}
{{- end -}}
{{- if ne (len $kafka.topics) (values $kafka.topics | uniq | len) -}}
  {{- fail "two of kafka.topics name the same topic" -}}
{{- end -}}
{{- if and (or $kafka.sasl.mechanism $kafka.sasl.secret $kafka.sasl.username) (not (and $kafka.sasl.mechanism $kafka.sasl.secret)) -}}
  {{- fail "a login needs both kafka.sasl.mechanism and kafka.sasl.secret" -}}
{{- end -}}
{{- if and (or $strimzi.topics.enabled $strimzi.user.enabled) (not $strimzi.cluster) -}}
  {{- fail "set strimzi.cluster to the name of the Kafka resource" -}}
{{- end -}}
{{- if and $strimzi.user.enabled (or $kafka.sasl.secret $kafka.tls.client.secret) -}}
  {{- fail "strimzi.user brings its own credentials: leave out kafka.sasl and kafka.tls.client" -}}
{{- end -}}
{{- if and .Values.page.enabled (not .Values.page.token.secret) -}}
  {{- fail "the page shows positions: set page.token.secret to a Secret that holds its token" -}}
{{- end -}}
{{- if and .Values.alerts.enabled (not .Values.serviceMonitor.enabled) -}}
  {{- fail "alerts need serviceMonitor.enabled, whose job they watch" -}}
{{- end -}}
{{- end -}}
