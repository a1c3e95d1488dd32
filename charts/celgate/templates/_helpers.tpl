{{- define "celgate.name" -}}
{{ printf "%s-controller" .Release.Name | trunc 63 | trimSuffix "-" }}
{{- end }}

{{- define "celgate.labels" -}}
app.kubernetes.io/name: celgate
app.kubernetes.io/instance: {{ .Release.Name | quote }}
app.kubernetes.io/component: controller
{{- end }}

{{- define "celgate.metadata" -}}
name: {{ include "celgate.name" . }}
labels: {{- include "celgate.labels" . | nindent 2 }}
{{- end }}
