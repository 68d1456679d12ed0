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
{{- if and .Values.feeds (ne $kafka.topics.ticks "market.ticks") -}}
  {{- fail "set feeds or kafka.topics.ticks, not both" -}}
{{- end -}}
{{- $topics := concat (include "intraval.tickTopics" . | splitList ",") (omit $kafka.topics "ticks" | values) -}}
{{- if ne (len $topics) (uniq $topics | len) -}}
  {{- fail "two of kafka.topics and feeds name the same topic" -}}
{{- end -}}
{{- include "intraval.checkLogin" $kafka.sasl -}}
{{- with .Values.schemaRegistry -}}
  {{- if and (or .authentication .secret .ca.secret) (not .url) -}}
    {{- fail "set schemaRegistry.url" -}}
  {{- else if ne (empty .authentication) (empty .secret) -}}
    {{- fail "a login to the registry needs both schemaRegistry.authentication and schemaRegistry.secret" -}}
  {{- end -}}
{{- end -}}
{{- if and .Values.serviceAccount.annotations (not .Values.serviceAccount.create) -}}
  {{- fail "serviceAccount.annotations need serviceAccount.create" -}}
{{- end -}}
{{- if and (or $strimzi.topics.enabled $strimzi.user.enabled) (not $strimzi.cluster) -}}
  {{- fail "set strimzi.cluster to the name of the Kafka resource" -}}
{{- end -}}
{{- if and $strimzi.user.enabled (or $kafka.sasl.mechanism $kafka.tls.client.secret) -}}
  {{- fail "strimzi.user brings its own credentials: leave out kafka.sasl and kafka.tls.client" -}}
{{- end -}}
{{- if and .Values.page.enabled (not .Values.page.token.secret) -}}
  {{- fail "the page shows positions: set page.token.secret to a Secret that holds its token" -}}
{{- end -}}
{{- if and .Values.alerts.enabled (not .Values.serviceMonitor.enabled) -}}
  {{- fail "alerts need serviceMonitor.enabled, whose job they watch" -}}
{{- end -}}
{{- end -}}

{{/* Of kafka.sasl. */}}
{{- define "intraval.checkLogin" -}}
{{- $oauth := .oauth -}}
{{- $hasClient := or $oauth.clientID $oauth.scopes $oauth.audience $oauth.ca.secret -}}
{{- $needsNoSecret := or (eq .mechanism "AWS_MSK_IAM") $oauth.serviceAccountAudience -}}
{{- if and (or $hasClient $oauth.tokenURL $oauth.serviceAccountAudience $oauth.extensions) (ne .mechanism "OAUTHBEARER") -}}
  {{- fail "kafka.sasl.oauth needs kafka.sasl.mechanism: OAUTHBEARER" -}}
{{- else if and .awsRegion (ne .mechanism "AWS_MSK_IAM") -}}
  {{- fail "kafka.sasl.awsRegion needs kafka.sasl.mechanism: AWS_MSK_IAM" -}}
{{- else if and .username (has .mechanism (list "OAUTHBEARER" "AWS_MSK_IAM")) -}}
  {{- fail (print .mechanism " takes no kafka.sasl.username") -}}
{{- else if and $hasClient (not $oauth.tokenURL) -}}
  {{- fail "a client's settings need kafka.sasl.oauth.tokenURL" -}}
{{- else if and $needsNoSecret (or .secret $oauth.tokenURL) -}}
  {{- fail "the pods log in as their service account: leave out kafka.sasl.secret and kafka.sasl.oauth.tokenURL" -}}
{{- else if and (not $needsNoSecret) (or .mechanism .secret .username) (not (and .mechanism .secret)) -}}
  {{- fail "a login needs both kafka.sasl.mechanism and kafka.sasl.secret" -}}
{{- end -}}
{{- end -}}
