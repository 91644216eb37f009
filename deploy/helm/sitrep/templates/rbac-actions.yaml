{{- $actions := .Values.rbac.actions }}
{{- $name := printf "%s-actions" (include "sitrep.globalName" .) }}
{{- range $actions.namespaces }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: {{ $name }}
  namespace: {{ quote . }}
  labels: {{- include "sitrep.labels" $ | nindent 4 }}
rules:
  {{- range $resource, $allowed := dict "deployments" $actions.rollouts "deployments/scale" $actions.scale }}
  {{- if $allowed }}
  - apiGroups: [apps]
    resources: [{{ $resource }}]
    verbs: [patch]
    {{- with $actions.deployments }}
    resourceNames: {{ toJson . }}
    {{- end }}
  {{- end }}
  {{- end }}
---
# The API, which faces the network, only reads in order to propose.
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: {{ $name }}
  namespace: {{ quote . }}
  labels: {{- include "sitrep.labels" $ | nindent 4 }}
roleRef: { apiGroup: rbac.authorization.k8s.io, kind: Role, name: {{ $name }} }
subjects:
  - { kind: ServiceAccount, name: {{ include "sitrep.name" $ }}-worker, namespace: {{ quote $.Release.Namespace }} }
{{- end }}
