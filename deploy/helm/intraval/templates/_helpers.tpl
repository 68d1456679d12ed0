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

{{- define "intraval.serviceAccount" -}}
{{- .Values.serviceAccountName | default (ternary (include "intraval.name" .) "" .Values.serviceAccount.create) -}}
{{- end -}}

{{/* Separated by commas. */}}
{{- define "intraval.tickTopics" -}}
{{- range $i, $feed := .Values.feeds }}{{ if $i }},{{ end }}{{ $feed.topic }}{{ else }}{{ .Values.kafka.topics.ticks }}{{ end -}}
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
"files" names a key of a Secret, or the audience of a service account's token.
Files let a rotated credential take effect without a restart.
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
{{- with $sasl.mechanism }}{{ $_ := set $values "INTRAVAL_SASL_MECHANISM" . }}{{ end -}}
{{- if eq $sasl.mechanism "AWS_MSK_IAM" -}}
  {{- with $sasl.awsRegion }}{{ $_ := set $values "INTRAVAL_AWS_REGION" . }}{{ end -}}
{{- else if eq $sasl.mechanism "OAUTHBEARER" -}}
  {{- $oauth := $sasl.oauth -}}
  {{- $extensions := list -}}
  {{- range $name, $value := $oauth.extensions }}{{ $extensions = append $extensions (print $name "=" $value) }}{{ end -}}
  {{- with $extensions }}{{ $_ := set $values "INTRAVAL_OAUTH_EXTENSIONS" (join "," .) }}{{ end -}}
  {{- if $oauth.tokenURL -}}
    {{- $_ := set $values "INTRAVAL_OAUTH_TOKEN_URL" $oauth.tokenURL -}}
    {{- with $oauth.scopes }}{{ $_ = set $values "INTRAVAL_OAUTH_SCOPES" (join "," .) }}{{ end -}}
    {{- with $oauth.audience }}{{ $_ = set $values "INTRAVAL_OAUTH_AUDIENCE" . }}{{ end -}}
    {{- with $oauth.ca.secret }}{{ $_ = set $files "INTRAVAL_OAUTH_CA_FILE" (dict "secret" . "key" $oauth.ca.key "path" "issuer-ca.crt") }}{{ end -}}
    {{- $_ = set $files "INTRAVAL_OAUTH_CLIENT_SECRET_FILE" (dict "secret" $sasl.secret "key" $oauth.clientSecretKey "path" "client-secret") -}}
    {{- if $oauth.clientID -}}
      {{- $_ = set $values "INTRAVAL_OAUTH_CLIENT_ID" $oauth.clientID -}}
    {{- else -}}
      {{- $_ = set $files "INTRAVAL_OAUTH_CLIENT_ID_FILE" (dict "secret" $sasl.secret "key" $oauth.clientIDKey "path" "client-id") -}}
    {{- end -}}
  {{- else -}}
    {{- $_ := set $files "INTRAVAL_OAUTH_TOKEN_FILE" (dict "audience" $oauth.serviceAccountAudience "secret" $sasl.secret "key" $oauth.tokenKey "path" "token") -}}
  {{- end -}}
{{- else if $sasl.mechanism -}}
  {{- $_ := set $files "INTRAVAL_SASL_PASSWORD_FILE" (dict "secret" $sasl.secret "key" $sasl.passwordKey "path" "password") -}}
  {{- if $sasl.username -}}
    {{- $_ = set $values "INTRAVAL_SASL_USERNAME" $sasl.username -}}
  {{- else -}}
    {{- $_ = set $files "INTRAVAL_SASL_USERNAME_FILE" (dict "secret" $sasl.secret "key" $sasl.usernameKey "path" "username") -}}
  {{- end -}}
{{- end -}}
{{- $registry := .Values.schemaRegistry -}}
{{- with $registry.url }}{{ $_ := set $values "INTRAVAL_SCHEMA_REGISTRY_URL" . }}{{ end -}}
{{- with $registry.ca.secret -}}
  {{- $_ := set $files "INTRAVAL_SCHEMA_REGISTRY_CA_FILE" (dict "secret" . "key" $registry.ca.key "path" "registry-ca.crt") -}}
{{- end -}}
{{- if eq $registry.authentication "basic" -}}
  {{- $_ := set $files "INTRAVAL_SCHEMA_REGISTRY_USERNAME_FILE" (dict "secret" $registry.secret "key" $registry.usernameKey "path" "registry-username") -}}
  {{- $_ = set $files "INTRAVAL_SCHEMA_REGISTRY_PASSWORD_FILE" (dict "secret" $registry.secret "key" $registry.passwordKey "path" "registry-password") -}}
{{- else if eq $registry.authentication "bearer" -}}
  {{- $_ := set $files "INTRAVAL_SCHEMA_REGISTRY_TOKEN_FILE" (dict "secret" $registry.secret "key" $registry.tokenKey "path" "registry-token") -}}
{{- end -}}
{{- if .Values.page.enabled -}}
  {{- $_ := set $files "INTRAVAL_PAGE_TOKEN_FILE" (dict "secret" .Values.page.token.secret "key" .Values.page.token.key "path" "page-token") -}}
{{- end -}}
{{- toYaml (dict "values" $values "files" $files) -}}
{{- end -}}
