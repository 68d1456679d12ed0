apiVersion: v1
kind: Service
metadata:
  name: {{ include "intraval.name" . | quote }}
  namespace: {{ .Release.Namespace | quote }}
  labels:
    {{- include "intraval.labels" . | nindent 4 }}
spec:
  selector:
    {{- include "intraval.selector" . | nindent 4 }}
  ports:
    - {name: http, port: 8080, targetPort: http}
    {{- if .Values.page.enabled }}
    - {name: page, port: 8081, targetPort: page}
  # Each replica shows its own books, so a browser must stay with one.
  sessionAffinity: ClientIP
    {{- end }}
