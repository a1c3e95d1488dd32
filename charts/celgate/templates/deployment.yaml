{{- $image := required "set `image` to celgate's image" .Values.image }}
apiVersion: apps/v1
kind: Deployment
metadata: {{- include "celgate.metadata" . | nindent 2 }}
  namespace: {{ .Release.Namespace }}
spec:
  replicas: {{ .Values.replicas }}
  selector:
    matchLabels: {{- include "celgate.labels" . | nindent 6 }}
  template:
    metadata:
      labels: {{- include "celgate.labels" . | nindent 8 }}
        sidecar.istio.io/inject: "false"
    spec:
      serviceAccountName: {{ include "celgate.name" . }}
      imagePullSecrets: {{ toJson .Values.imagePullSecrets }}
      securityContext:
        runAsNonRoot: true
        runAsUser: 1000
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: controller
          image: {{ quote $image }}
          args:
            - controller
            - --address=0.0.0.0
            {{- $flags := dict
              "module" (required "set `module.url` to where the proxies get the module" .Values.module.url)
              "mcp-module" .Values.module.mcpUrl
              "sha256" .Values.module.sha256
              "pull-secret" .Values.module.pullSecret
              "host" .Values.host
              "cluster-domain" .Values.clusterDomain
              "root-namespace" .Values.istio.rootNamespace
              "mesh-wide" .Values.istio.meshWide
              "traffic-extension" .Values.istio.trafficExtension
              "proxy-namespace" .Values.envoyGateway.proxyNamespace
              "service-image" (ternary $image "" .Values.loginService.enabled)
              "ambassador" .Values.ambassador.enabled
              "ambassador-id" .Values.ambassador.id
              "lease-namespace" .Release.Namespace
              "log-level" .Values.logLevel }}
            {{- range $name, $value := $flags }}
            {{- if $value }}
            - {{ ternary (printf "--%s" $name) (printf "--%s=%v" $name $value) (kindIs "bool" $value) | quote }}
            {{- end }}
            {{- end }}
          ports:
            - {name: admin, containerPort: 10002}
          livenessProbe:
            httpGet: {path: /healthz, port: admin}
            timeoutSeconds: 5
          readinessProbe:
            httpGet: {path: /readyz, port: admin}
          resources: {{ toJson .Values.resources }}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
