{{- range $role, $port := dict "api" 7400 "worker" 7401 }}
{{- with $ }}
{{- $own := get .Values $role }}
{{- $name := printf "%s-%s" (include "sitrep.name" .) $role }}
{{- $component := printf "app.kubernetes.io/component: %s" $role }}
{{- $selector := printf "%s\n%s" (include "sitrep.selector" .) $component }}
---
apiVersion: v1
kind: ServiceAccount
metadata:
  name: {{ $name }}
  labels: {{- include "sitrep.labels" . | nindent 4 }}
  {{- with $own.serviceAccountAnnotations }}
  annotations: {{- toYaml . | nindent 4 }}
  {{- end }}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: {{ $name }}
  labels:
    {{- include "sitrep.labels" . | nindent 4 }}
    {{ $component }}
spec:
  {{- if hasKey $own "replicas" }}
  replicas: {{ $own.replicas }}
  {{- end }}
  strategy:
    rollingUpdate: { maxUnavailable: 0, maxSurge: 1 }
  selector:
    matchLabels: {{- $selector | nindent 6 }}
  template:
    metadata:
      labels:
        {{- include "sitrep.labels" . | nindent 8 }}
        {{ $component }}
        {{- with .Values.podLabels }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
      annotations:
        # Settings are read once, so a change has to replace the pods.
        checksum/config: {{ toYaml .Values.config | sha256sum | quote }}
        {{- with .Values.podAnnotations }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
    spec:
      serviceAccountName: {{ $name }}
      # An API gives its requests 20 seconds, after the pause below.
      terminationGracePeriodSeconds: 35
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {{- $selector | nindent 14 }}
      {{- include "sitrep.pod" . | nindent 6 }}
        - name: config
          configMap: { name: {{ include "sitrep.name" . }} }
      containers:
        - name: {{ $role }}
          args: [{{ $role }}]
          {{- include "sitrep.container" . | nindent 10 }}
            - { name: config, mountPath: /etc/sitrep/sitrep.yaml, subPath: sitrep.yaml, readOnly: true }
          env:
            - { name: SITREP_ENV, value: {{ .Values.environment }} }
            - { name: SITREP_CONFIG, value: /etc/sitrep/sitrep.yaml }
            - { name: {{ eq $role "api" | ternary "SITREP_PORT" "SITREP_WORKER_PORT" }}, value: {{ quote $port }} }
            - { name: TEMPORAL_ADDRESS, value: {{ quote .Values.temporal.address }} }
            - { name: TEMPORAL_NAMESPACE, value: {{ quote .Values.temporal.namespace }} }
            {{- with .Values.temporal.uiUrl }}
            - { name: TEMPORAL_UI_URL, value: {{ quote . }} }
            {{- end }}
            {{- with include "sitrep.publicUrl" . }}
            - { name: SITREP_PUBLIC_URL, value: {{ quote . }} }
            {{- end }}
            {{- include "sitrep.secretVariable" (list "TEMPORAL_API_KEY" .Values.temporal.apiKeySecret) | nindent 12 }}
            {{- include "sitrep.secretVariable" (list "SITREP_TOKEN" .Values.tokenSecret) | nindent 12 }}
            {{- include "sitrep.sharedVariables" . | nindent 12 }}
          ports:
            - { name: http, containerPort: {{ $port }} }
          resources: {{- toYaml $own.resources | nindent 12 }}
          startupProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 2
            failureThreshold: 60
          # Not /readyz: an API that is without Temporal or a worker must still be sent alerts.
          readinessProbe:
            httpGet: { path: /healthz, port: http }
            timeoutSeconds: 5
          # Patient, since a process is busiest when it is needed most.
          livenessProbe:
            httpGet: { path: /healthz, port: http }
            timeoutSeconds: 10
            failureThreshold: 6
          {{- if eq $role "api" }}
          # Until the Service has stopped sending requests here.
          lifecycle:
            preStop:
              exec: { command: [sleep, '5'] }
          {{- end }}
{{- if .Values.podDisruptionBudget.enabled }}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: {{ $name }}
  labels: {{- include "sitrep.labels" . | nindent 4 }}
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {{- $selector | nindent 6 }}
{{- end }}
{{- end }}
{{- end }}
