{{- define "intraval.name" -}}
{{- $name := ternary .Release.Name (printf "%s-intraval" .Release.Name) (contains "intraval" .Release.Name) -}}
{{- .Values.fullnameOverride | default $name | trunc 63 | trimSuffix "-" -}}
{{- end -}}

{{- define "intraval.selector" -}}
app.kubernetes.io/name: intraval
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end -}}

{{- define "intraval.labels" -}}
{{ include "intraval.selector" . }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
helm.sh/chart: {{ printf "%s-%s" .Chart.Name .Chart.Version | replace "+" "_" }}
{{- end -}}

{{- define "intraval.group" -}}
{{- .Values.kafka.group | default (include "intraval.name" .) -}}
{{- end -}}

{{/* Naming each inline book file makes a new one restart the pods, while a changed one rolls. */}}
{{- define "intraval.bookPaths" -}}
{{- $books := .Values.books -}}
{{- $paths := $books.paths -}}
{{- if not $paths -}}
  {{- range $name, $_ := $books.files -}}
    {{- if regexMatch "(?i)\\.ya?ml$" $name }}{{ $paths = append $paths (print "/books/" $name) }}{{ end -}}
  {{- end -}}
{{- end -}}
{{- if $paths }}{{ join "," $paths }}
{{- else if $books.files }}{{ fail "books.files holds no book file: one of its names must end in .yaml or .yml" }}
{{- else if $books.existingConfigMap }}/books
{{- else }}/data
{{- end -}}
{{- end -}}

{{/*
The variables that secure connections, as YAML: "values" are plain, and each of
"files" names a key of a Secret. Files let a rotated credential take effect
without a restart.
*/}}
{{- define "intraval.credentials" -}}
{{- $tls := .Values.kafka.tls -}}
{{- $sasl := .Values.kafka.sasl -}}
{{- $client := $tls.client -}}
{{- $strimzi := .Values.strimzi -}}
{{- if $strimzi.user.enabled -}}
  {{- $user := include "intraval.name" . -}}
  {{- if eq $strimzi.user.authentication "tls" -}}
    {{- $client = dict "secret" $user "certificateKey" "user.crt" "privateKeyKey" "user.key" -}}
  {{- else -}}
    {{- $sasl = dict "mechanism" "SCRAM-SHA-512" "secret" $user "username" $user "passwordKey" "password" -}}
  {{- end -}}
{{- end -}}
{{- $values := dict -}}
{{- $files := dict -}}
{{- if or $tls.enabled $tls.serverName $tls.ca.secret $client.secret -}}
  {{- $_ := set $values "INTRAVAL_TLS" "true" -}}
  {{- with $tls.serverName }}{{ $_ = set $values "INTRAVAL_TLS_SERVER_NAME" . }}{{ end -}}
  {{- if $tls.ca.secret -}}
    {{- $_ = set $files "INTRAVAL_TLS_CA_FILE" (dict "secret" $tls.ca.secret "key" $tls.ca.key "path" "ca.crt") -}}
  {{- else if $strimzi.cluster -}}
    {{- $_ = set $files "INTRAVAL_TLS_CA_FILE" (dict "secret" (print $strimzi.cluster "-cluster-ca-cert") "key" "ca.crt" "path" "ca.crt") -}}
  {{- end -}}
  {{- with $client.secret -}}
    {{- $_ = set $files "INTRAVAL_TLS_CERT_FILE" (dict "secret" . "key" $client.certificateKey "path" "client.crt") -}}
    {{- $_ = set $files "INTRAVAL_TLS_KEY_FILE" (dict "secret" . "key" $client.privateKeyKey "path" "client.key") -}}
  {{- end -}}
{{- end -}}
{{- if $sasl.mechanism -}}
  {{- $_ := set $values "INTRAVAL_SASL_MECHANISM" $sasl.mechanism -}}
  {{- $_ = set $files "INTRAVAL_SASL_PASSWORD_FILE" (dict "secret" $sasl.secret "key" $sasl.passwordKey "path" "password") -}}
  {{- if $sasl.username -}}
    {{- $_ = set $values "INTRAVAL_SASL_USERNAME" $sasl.username -}}
  {{- else -}}
    {{- $_ = set $files "INTRAVAL_SASL_USERNAME_FILE" (dict "secret" $sasl.secret "key" $sasl.usernameKey "path" "username") -}}
  {{- end -}}
{{- end -}}
{{- if .Values.page.enabled -}}
  {{- $_ := set $files "INTRAVAL_PAGE_TOKEN_FILE" (dict "secret" .Values.page.token.secret "key" .Values.page.token.key "path" "page-token") -}}
{{- end -}}
{{- toYaml (dict "values" $values "files" $files) -}}
{{- end -}}
