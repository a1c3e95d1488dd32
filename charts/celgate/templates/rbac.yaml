{{- $read := "[list, watch]" }}
{{- $own := "[get, list, watch, create, patch, delete]" }}
apiVersion: v1
kind: ServiceAccount
metadata: {{- include "celgate.metadata" . | nindent 2 }}
  namespace: {{ .Release.Namespace }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata: {{- include "celgate.metadata" . | nindent 2 }}
rules:
  - {apiGroups: [celgate.io], resources: [policies], verbs: {{ $read }}}
  - {apiGroups: [celgate.io], resources: [policies/status], verbs: [patch]}
  - {apiGroups: [""], resources: [configmaps], verbs: [get, list, watch]}
  - {apiGroups: [""], resources: [events], verbs: [create]}
  - {apiGroups: [gateway.networking.k8s.io], resources: [gateways], verbs: {{ $read }}}
  {{- if eq .Values.host "istio" }}
  - {apiGroups: [""], resources: [pods, services], verbs: {{ $read }}}
  - {apiGroups: [extensions.istio.io], resources: [wasmplugins, trafficextensions], verbs: {{ $own }}}
  - {apiGroups: [networking.istio.io], resources: [envoyfilters, serviceentries, destinationrules], verbs: {{ $own }}}
  - {apiGroups: [security.istio.io], resources: [authorizationpolicies], verbs: {{ $own }}}
  {{- else if eq .Values.host "envoy-gateway" }}
  - {apiGroups: [gateway.networking.k8s.io], resources: [httproutes, grpcroutes], verbs: {{ $read }}}
  - {apiGroups: [gateway.envoyproxy.io], resources: [envoyextensionpolicies, envoypatchpolicies], verbs: {{ $own }}}
  {{- else }}
  {{- fail "`host` must be istio or envoy-gateway" }}
  {{- end }}
  {{- if .Values.loginService.enabled }}
  - {apiGroups: [""], resources: [configmaps, services], verbs: {{ $own }}}
  - {apiGroups: [apps], resources: [deployments], verbs: {{ $own }}}
  - {apiGroups: [networking.k8s.io], resources: [networkpolicies], verbs: {{ $own }}}
  {{- end }}
  {{- if .Values.ambassador.enabled }}
  {{- $groups := "[getambassador.io, gateway.getambassador.io]" }}
  - {apiGroups: {{ $groups }}, resources: [filters, filterpolicies], verbs: {{ $read }}}
  - {apiGroups: {{ $groups }}, resources: [filters/status, filterpolicies/status], verbs: [patch]}
  - {apiGroups: [""], resources: [secrets], verbs: [get, list, watch]}
  {{- end }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata: {{- include "celgate.metadata" . | nindent 2 }}
  namespace: {{ .Release.Namespace }}
rules:
  - {apiGroups: [coordination.k8s.io], resources: [leases], verbs: [create]}
  - {apiGroups: [coordination.k8s.io], resources: [leases], resourceNames: [celgate-controller], verbs: [get, update]}
{{- range list "ClusterRole" "Role" }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: {{ . }}Binding
metadata: {{- include "celgate.metadata" $ | nindent 2 }}
  {{- if eq . "Role" }}
  namespace: {{ $.Release.Namespace }}
  {{- end }}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: {{ . }}, name: {{ include "celgate.name" $ }}}
subjects:
  - {kind: ServiceAccount, name: {{ include "celgate.name" $ }}, namespace: {{ $.Release.Namespace }}}
{{- end }}
