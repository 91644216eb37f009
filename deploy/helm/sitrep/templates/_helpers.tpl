{{/* Short enough for the longest suffix, and for the labels that a Job puts on its pods. */}}
{{- define "sitrep.name" -}}
{{- ternary .Release.Name (printf "%s-sitrep" .Release.Name) (contains "sitrep" .Release.Name) | trunc 54 | trimSuffix "-" -}}
{{- end -}}

{{/* For what lives outside the release's namespace, where another release may have the same name. */}}
{{- define "sitrep.globalName" -}}
{{ include "sitrep.name" . }}.{{ .Release.Namespace }}
{{- end -}}

{{- define "sitrep.selector" -}}
app.kubernetes.io/name: sitrep
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end -}}

{{- define "sitrep.labels" -}}
{{ include "sitrep.selector" . }}
app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
{{- end -}}

{{- define "sitrep.publicUrl" -}}
{{- if .Values.publicUrl -}}
{{ .Values.publicUrl }}
{{- else if .Values.ingress.enabled -}}
https://{{ .Values.ingress.host }}
{{- end -}}
{{- end -}}

{{/* Takes a variable's name and a { name, key }. Gives nothing if no Secret is named. */}}
{{- define "sitrep.secretVariable" -}}
{{- $secret := index . 1 -}}
{{- if $secret.name -}}
- name: {{ index . 0 }}
  valueFrom:
    secretKeyRef: { name: {{ $secret.name | quote }}, key: {{ $secret.key | quote }} }
{{- end -}}
{{- end -}}

{{/* What every pod's spec has, up to the end of its shared volumes. */}}
{{- define "sitrep.pod" -}}
# A Service named sitrep would otherwise set SITREP_PORT to a tcp:// URL.
enableServiceLinks: false
securityContext: {{- toYaml .Values.podSecurityContext | nindent 2 }}
{{- range $key, $value := pick .Values "nodeSelector" "tolerations" "affinity" "priorityClassName" }}
{{- if $value }}
{{ $key }}: {{- toYaml $value | nindent 2 }}
{{- end }}
{{- end }}
{{- with .Values.image.pullSecrets }}
imagePullSecrets:
  {{- range . }}
  - name: {{ quote . }}
  {{- end }}
{{- end }}
volumes:
  - name: tmp
    emptyDir: { sizeLimit: 1Gi }
  {{- range $index, $name := .Values.fileSecrets }}
  - name: secret-{{ $index }}
    secret: { secretName: {{ quote $name }}, defaultMode: 288 } # 0440
  {{- end }}
  {{- with .Values.extraVolumes }}
  {{- toYaml . | nindent 2 }}
  {{- end }}
{{- end -}}

{{/* What every container has, up to the end of its shared mounts. */}}
{{- define "sitrep.container" -}}
image: {{ printf "%s:%s" .Values.image.repository (.Values.image.tag | default .Chart.AppVersion) | quote }}
imagePullPolicy: {{ .Values.image.pullPolicy }}
securityContext: {{- toYaml .Values.securityContext | nindent 2 }}
terminationMessagePolicy: FallbackToLogsOnError
{{- with .Values.envSecrets }}
envFrom:
  {{- range . }}
  - secretRef: { name: {{ quote . }} }
  {{- end }}
{{- end }}
volumeMounts:
  - { name: tmp, mountPath: /tmp }
  {{- range $index, $name := .Values.fileSecrets }}
  - { name: secret-{{ $index }}, mountPath: /etc/sitrep/secrets/{{ $name }}, readOnly: true }
  {{- end }}
  {{- with .Values.extraVolumeMounts }}
  {{- toYaml . | nindent 2 }}
  {{- end }}
{{- end -}}

{{- define "sitrep.sharedVariables" -}}
{{- with .Values.database -}}
{{- if .url -}}
- { name: DATABASE_URL, value: {{ quote .url }} }
{{ include "sitrep.secretVariable" (list "PGPASSWORD" .passwordSecret) }}
{{- else -}}
{{ include "sitrep.secretVariable" (list "DATABASE_URL" .urlSecret) }}
{{- end }}
{{- end }}
{{- with .Values.extraEnv }}
{{ toYaml . }}
{{- end }}
{{- end -}}
