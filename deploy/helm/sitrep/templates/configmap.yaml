apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ include "sitrep.name" . }}
  labels: {{- include "sitrep.labels" . | nindent 4 }}
data:
  sitrep.yaml: |
    {{- toYaml .Values.config | nindent 4 }}
