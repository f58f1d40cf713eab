{{- if .Values.networkPolicy.enabled }}
{{- $policy := .Values.networkPolicy }}
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "trackwindow.metadata" (list . "planner") | nindent 2 }}
spec:
  podSelector:
    matchLabels:
      {{- include "trackwindow.selectorLabels" (list . "planner") | nindent 6 }}
  policyTypes: [Ingress, Egress]
  ingress:
    - ports:
        - port: {{ int .Values.settings.httpPort }}
      from:
        - podSelector:
            matchLabels:
              {{- include "trackwindow.selectorLabels" (list . "test") | nindent 14 }}
        {{- with $policy.metricsFrom }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
  egress:
    - ports:
        - {port: 53, protocol: UDP}
        - {port: 53, protocol: TCP}
        # OpenShift's DNS pods listen here, and a policy sees the pod's port, not the Service's.
        - {port: 5353, protocol: UDP}
        - {port: 5353, protocol: TCP}
    {{- if .Values.redis.bundled.enabled }}
    - ports:
        - port: {{ int .Values.redis.bundled.port }}
      to:
        - podSelector:
            matchLabels:
              {{- include "trackwindow.selectorLabels" (list . "redis") | nindent 14 }}
    {{- else }}
    {{- $ports := toStrings $policy.redisPorts }}
    {{- range append .Values.redis.sentinel.addresses .Values.redis.url | compact }}
    {{- $ports = include "trackwindow.addressOf" . | splitList ":" | last | append $ports }}
    {{- end }}
    - ports:
        {{- range uniq $ports }}
        - port: {{ . }}
        {{- end }}
      {{- with $policy.redisTo }}
      to:
        {{- toYaml . | nindent 8 }}
      {{- end }}
    {{- end }}
{{- end }}
