{{/* What the schema cannot put in plain words. Each would otherwise show only as a pod that keeps crashing. */}}
{{- $auth := .Values.config.auth | default dict }}
{{- if not .Values.image.repository }}
{{- fail "Set image.repository to where you pushed Sitrep's image" }}
{{- end }}
{{- if eq (empty .Values.database.url) (empty .Values.database.urlSecret.name) }}
{{- fail "Set one of database.urlSecret.name and database.url, and leave the other empty" }}
{{- end }}
{{- if not .Values.temporal.address }}
{{- fail "Set temporal.address, such as temporal-frontend.temporal:7233" }}
{{- end }}
{{- if not (or .Values.tokenSecret.name $auth.token $auth.tokens $auth.oidc) }}
{{- fail "Sitrep does not start without authentication: set tokenSecret.name, config.auth.tokens or config.auth.oidc" }}
{{- end }}
{{- if and .Values.ingress.enabled (not .Values.ingress.host) }}
{{- fail "Set ingress.host" }}
{{- end }}
