{{- if .Values.migration.enabled }}
{{/* A hook runs before the release's own objects exist, so this uses neither its settings nor its accounts. */}}
apiVersion: batch/v1
kind: Job
metadata:
  name: {{ include "sitrep.name" . }}-migrate
  labels: {{- include "sitrep.labels" . | nindent 4 }}
  annotations:
    helm.sh/hook: pre-install,pre-upgrade
    # One that failed stays, for its log.
    helm.sh/hook-delete-policy: before-hook-creation,hook-succeeded
spec:
  backoffLimit: 3
  template:
    metadata:
      labels:
        {{- include "sitrep.labels" . | nindent 8 }}
        app.kubernetes.io/component: migrate
        {{- with .Values.podLabels }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
      {{- with .Values.podAnnotations }}
      annotations: {{- toYaml . | nindent 8 }}
      {{- end }}
    spec:
      restartPolicy: Never
      automountServiceAccountToken: false
      {{- include "sitrep.pod" . | nindent 6 }}
      containers:
        - name: migrate
          args: [migrate]
          {{- include "sitrep.container" . | nindent 10 }}
          env: {{- include "sitrep.sharedVariables" . | nindent 12 }}
          resources: {{- toYaml .Values.migration.resources | nindent 12 }}
{{- end }}
