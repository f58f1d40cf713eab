{{- include "trackwindow.checks" . -}}
{{- $planner := list . "planner" -}}
{{- $tlsKeys := include "trackwindow.tlsKeys" . | fromJson -}}
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "trackwindow.metadata" $planner | nindent 2 }}
spec:
  {{- if not .Values.keda.enabled }}
  replicas: {{ int .Values.replicaCount }}
  {{- end }}
  {{- with .Values.rollingUpdate }}
  strategy:
    type: RollingUpdate
    rollingUpdate:
      {{- toYaml . | nindent 6 }}
  {{- end }}
  selector:
    matchLabels:
      {{- include "trackwindow.selectorLabels" $planner | nindent 6 }}
  template:
    metadata:
      labels:
        {{- merge (include "trackwindow.labels" $planner | fromYaml) .Values.podLabels | toYaml | nindent 8 }}
      annotations:
        # Variables are read once, so changed credentials need new pods.
        checksum/credentials: {{ include "trackwindow.givenCredentials" . | sha256sum | quote }}
        {{- with .Values.podAnnotations }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
    spec:
      {{- include "trackwindow.podDefaults" . | nindent 6 }}
      terminationGracePeriodSeconds: {{ add (ceil .Values.settings.shutdownGrace) 10 }}
      containers:
        - name: trackwindow
          image: {{ include "trackwindow.image" . | quote }}
          imagePullPolicy: {{ .Values.image.pullPolicy }}
          args: [serve]
          env:
            {{- range $setting, $value := .Values.settings }}
            {{- if not (kindIs "invalid" $value) }}
            - name: TRACKWINDOW_{{ $setting | snakecase | upper }}
              {{- /* toJson, because Helm prints a large number as 1e+06. */}}
              value: {{ ternary $value (toJson $value) (kindIs "string" $value) | quote }}
            {{- end }}
            {{- end }}
            {{- include "trackwindow.redisEnv" . | trim | nindent 12 }}
            {{- with .Values.extraEnv }}
            {{- toYaml . | nindent 12 }}
            {{- end }}
          ports:
            - name: http
              containerPort: {{ int .Values.settings.httpPort }}
          {{- range $probe, $path := dict "startup" "/healthz" "liveness" "/healthz" "readiness" "/readyz" }}
          {{ $probe }}Probe:
            httpGet:
              path: {{ $path }}
              port: http
            {{- get $.Values.probes $probe | toYaml | nindent 12 }}
          {{- end }}
          resources:
            {{- include "trackwindow.resources" . | nindent 12 }}
          securityContext:
            {{- toYaml .Values.securityContext | nindent 12 }}
          terminationMessagePolicy: FallbackToLogsOnError
          volumeMounts:
            - name: tmp
              mountPath: /tmp
            {{- if $tlsKeys }}
            - name: redis-tls
              mountPath: /etc/trackwindow/tls
              readOnly: true
            {{- end }}
      volumes:
        - name: tmp
          emptyDir:
            sizeLimit: 512Mi
        {{- if $tlsKeys }}
        - name: redis-tls
          secret:
            secretName: {{ .Values.redis.tls.secretName | quote }}
            items:
              {{- range $file, $key := $tlsKeys }}
              - key: {{ $key | quote }}
                path: {{ $file }}.pem
              {{- end }}
        {{- end }}
      {{- with .Values.spread.topologyKeys }}
      topologySpreadConstraints:
        {{- range . }}
        - topologyKey: {{ . | quote }}
          maxSkew: 1
          whenUnsatisfiable: {{ $.Values.spread.whenUnsatisfiable }}
          # Pods that a rollout is about to remove must not count.
          matchLabelKeys: [pod-template-hash]
          labelSelector:
            matchLabels:
              {{- include "trackwindow.selectorLabels" $planner | nindent 14 }}
        {{- end }}
      {{- end }}
      {{- include "trackwindow.placement" .Values | nindent 6 }}
      {{- with .Values.affinity }}
      affinity:
        {{- toYaml . | nindent 8 }}
      {{- end }}
