{{- include "intraval.check" . -}}
{{- $credentials := include "intraval.credentials" . | fromYaml -}}
{{- $books := .Values.books -}}
{{- $image := .Values.image -}}
{{- $hasConfigMap := or $books.files $books.existingConfigMap -}}
apiVersion: apps/v1
kind: Deployment
metadata:
  name: {{ include "intraval.name" . | quote }}
  namespace: {{ .Release.Namespace | quote }}
  labels:
    {{- include "intraval.labels" . | nindent 4 }}
spec:
  replicas: {{ .Values.replicas }}
  strategy:
    type: RollingUpdate
    rollingUpdate: {maxSurge: 1, maxUnavailable: 0}
  selector:
    matchLabels:
      {{- include "intraval.selector" . | nindent 6 }}
  template:
    metadata:
      labels:
        {{- include "intraval.selector" . | nindent 8 }}
        {{- with .Values.podLabels }}{{ toYaml . | nindent 8 }}{{ end }}
      {{- /* Feeds are read at the start alone. */}}
      {{- $annotations := deepCopy (.Values.podAnnotations | default dict) }}
      {{- with .Values.feeds }}{{ $_ := set $annotations "checksum/feeds" (toYaml . | sha256sum) }}{{ end }}
      {{- with $annotations }}
      annotations: {{- toYaml . | nindent 8 }}
      {{- end }}
    spec:
      automountServiceAccountToken: false
      # The links of a Service named intraval would share the settings' prefix.
      enableServiceLinks: false
      securityContext: {{- toYaml .Values.podSecurityContext | nindent 8 }}
      {{- with $image.pullSecrets }}
      imagePullSecrets:
        {{- range . }}
        - name: {{ quote . }}
        {{- end }}
      {{- end }}
      {{- with include "intraval.serviceAccount" . }}
      serviceAccountName: {{ quote . }}
      {{- end }}
      {{- range $key := list "priorityClassName" "nodeSelector" "tolerations" "affinity" "topologySpreadConstraints" }}
      {{- with get $.Values $key }}
      {{- dict $key . | toYaml | nindent 6 }}
      {{- end }}
      {{- end }}
      {{- if not .Values.topologySpreadConstraints }}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              {{- include "intraval.selector" . | nindent 14 }}
      {{- end }}
      containers:
        - name: intraval
          image: {{ print $image.repository (empty $image.digest | ternary (print ":" $image.tag) (print "@" $image.digest)) | quote }}
          imagePullPolicy: {{ $image.pullPolicy }}
          args: [run]
          env:
            - {name: INTRAVAL_BOOKS, value: {{ include "intraval.bookPaths" . | quote }}}
            - {name: INTRAVAL_BROKERS, value: {{ join "," .Values.kafka.brokers | quote }}}
            - {name: INTRAVAL_GROUP, value: {{ include "intraval.group" . | quote }}}
            {{- if .Values.feeds }}
            - {name: INTRAVAL_FEEDS, value: /feeds/feeds.yaml}
            {{- else }}
            - {name: INTRAVAL_TICKS_TOPIC, value: {{ quote .Values.kafka.topics.ticks }}}
            {{- end }}
            {{- range $use, $topic := omit .Values.kafka.topics "ticks" }}
            - {name: {{ printf "INTRAVAL_%s_TOPIC" (upper $use) }}, value: {{ quote $topic }}}
            {{- end }}
            - {name: INTRAVAL_CREATE_TOPICS, value: {{ and .Values.kafka.createTopics (not .Values.strimzi.topics.enabled) | quote }}}
            {{- with .Values.kafka.requestTimeout }}
            - {name: INTRAVAL_REQUEST_TIMEOUT, value: {{ quote . }}}
            {{- end }}
            {{- with .Values.kafka.sessionTimeout }}
            - {name: INTRAVAL_SESSION_TIMEOUT, value: {{ quote . }}}
            {{- end }}
            - {name: INTRAVAL_HTTP_ADDR, value: ":8080"}
            {{- if .Values.page.enabled }}
            - {name: INTRAVAL_PAGE_ADDR, value: ":8081"}
            {{- end }}
            - {name: INTRAVAL_LOG_LEVEL, value: {{ .Values.log.level }}}
            - {name: INTRAVAL_LOG_FORMAT, value: {{ .Values.log.format }}}
            {{- range $name, $value := $credentials.values }}
            - {name: {{ $name }}, value: {{ quote $value }}}
            {{- end }}
            {{- range $name, $file := $credentials.files }}
            - {name: {{ $name }}, value: /credentials/{{ $file.path }}}
            {{- end }}
            {{- /* Without a limit, Go would take every core of the node for its own. */}}
            {{- $resources := .Values.resources | default dict }}
            {{- $isCounted := (($resources.limits).cpu) }}
            {{- range .Values.extraEnv }}{{ if eq .name "GOMAXPROCS" }}{{ $isCounted = true }}{{ end }}{{ end }}
            {{- if and (($resources.requests).cpu) (not $isCounted) }}
            - name: GOMAXPROCS
              valueFrom: {resourceFieldRef: {resource: requests.cpu, divisor: "1"}}
            {{- end }}
            {{- with .Values.extraEnv }}{{ toYaml . | nindent 12 }}{{ end }}
          ports:
            - {name: http, containerPort: 8080}
            {{- if .Values.page.enabled }}
            - {name: page, containerPort: 8081}
            {{- end }}
          {{- range $probe, $route := dict "startup" "/healthz" "liveness" "/healthz" "readiness" "/readyz" }}
          {{ $probe }}Probe:
            httpGet: {path: {{ $route }}, port: http}
            {{- with get $.Values.probes $probe }}{{ toYaml . | nindent 12 }}{{ end }}
          {{- end }}
          terminationMessagePolicy: FallbackToLogsOnError
          resources: {{- toYaml .Values.resources | nindent 12 }}
          securityContext: {{- toYaml .Values.securityContext | nindent 12 }}
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
            {{- if $hasConfigMap }}
            # The whole folder: Kubernetes would not update a file mounted by subPath.
            - {name: books, mountPath: /books, readOnly: true}
            {{- end }}
            {{- if $books.volume }}
            - {name: data, mountPath: /data, readOnly: true}
            {{- end }}
            {{- if .Values.feeds }}
            - {name: feeds, mountPath: /feeds, readOnly: true}
            {{- end }}
            {{- if $credentials.files }}
            - {name: credentials, mountPath: /credentials, readOnly: true}
            {{- end }}
      volumes:
        - {name: tmp, emptyDir: {}}
        {{- if $hasConfigMap }}
        - name: books
          configMap:
            name: {{ $books.existingConfigMap | default (print (include "intraval.name" .) "-books") | quote }}
        {{- end }}
        {{- with $books.volume }}
        - name: data
          {{- toYaml . | nindent 10 }}
        {{- end }}
        {{- if .Values.feeds }}
        - name: feeds
          configMap:
            name: {{ include "intraval.name" . }}-feeds
        {{- end }}
        {{- with $credentials.files }}
        - name: credentials
          projected:
            defaultMode: 288 # 0440
            sources:
              {{- range . }}
              {{- if .audience }}
              - serviceAccountToken: {audience: {{ quote .audience }}, path: {{ .path }}}
              {{- else }}
              - secret:
                  name: {{ quote .secret }}
                  items: [{key: {{ quote .key }}, path: {{ .path }}}]
              {{- end }}
              {{- end }}
        {{- end }}
