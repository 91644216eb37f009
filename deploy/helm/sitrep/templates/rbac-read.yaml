{{- define "sitrep.namespacedReads" -}}
- { apiGroups: [apps], resources: [deployments], verbs: [get] }
- { apiGroups: [apps], resources: [deployments, replicasets, statefulsets, daemonsets], verbs: [list] }
- { apiGroups: [batch], resources: [jobs, cronjobs], verbs: [list] }
- { apiGroups: [''], resources: [pods, events, services, persistentvolumeclaims, resourcequotas, limitranges], verbs: [list] }
- { apiGroups: [autoscaling], resources: [horizontalpodautoscalers], verbs: [list] }
- { apiGroups: [discovery.k8s.io], resources: [endpointslices], verbs: [list] }
- { apiGroups: [networking.k8s.io], resources: [ingresses, networkpolicies], verbs: [list] }
{{- if .Values.rbac.read.podLogs }}
- { apiGroups: [''], resources: [pods/log], verbs: [get] }
{{- end }}
{{- end -}}

{{- define "sitrep.clusterReads" -}}
- { apiGroups: [''], resources: [nodes, persistentvolumes], verbs: [list] }
- { apiGroups: [storage.k8s.io], resources: [storageclasses], verbs: [list] }
{{- end -}}

{{- if .Values.rbac.read.create }}
{{- $name := printf "%s-read" (include "sitrep.globalName" .) }}
{{- range $namespace := .Values.rbac.read.namespaces | default (list "") }}
{{- $kind := empty $namespace | ternary "ClusterRole" "Role" }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: {{ $kind }}
metadata:
  name: {{ $name }}
  {{- with $namespace }}
  namespace: {{ quote . }}
  {{- end }}
  labels: {{- include "sitrep.labels" $ | nindent 4 }}
rules:
  {{- include "sitrep.namespacedReads" $ | nindent 2 }}
  {{- if not $namespace }}
  {{- include "sitrep.clusterReads" $ | nindent 2 }}
  {{- end }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: {{ $kind }}Binding
metadata:
  name: {{ $name }}
  {{- with $namespace }}
  namespace: {{ quote . }}
  {{- end }}
  labels: {{- include "sitrep.labels" $ | nindent 4 }}
roleRef: { apiGroup: rbac.authorization.k8s.io, kind: {{ $kind }}, name: {{ $name }} }
subjects:
  {{- range list "api" "worker" }}
  - { kind: ServiceAccount, name: {{ include "sitrep.name" $ }}-{{ . }}, namespace: {{ quote $.Release.Namespace }} }
  {{- end }}
{{- end }}
{{- end }}
