apiVersion: v1
kind: Service
metadata:
  name: {{ include "sitrep.name" . }}
  labels: {{- include "sitrep.labels" . | nindent 4 }}
  {{- with .Values.service.annotations }}
  annotations: {{- toYaml . | nindent 4 }}
  {{- end }}
spec:
  type: {{ .Values.service.type }}
  selector:
    {{- include "sitrep.selector" . | nindent 4 }}
    app.kubernetes.io/component: api
  ports:
    - { name: http, port: {{ .Values.service.port }}, targetPort: http }
---
# Only for scraping the workers' metrics.
apiVersion: v1
kind: Service
metadata:
  name: {{ include "sitrep.name" . }}-worker
  labels: {{- include "sitrep.labels" . | nindent 4 }}
spec:
  clusterIP: None
  selector:
    {{- include "sitrep.selector" . | nindent 4 }}
    app.kubernetes.io/component: worker
  ports:
    - { name: http, port: 7401, targetPort: http }
