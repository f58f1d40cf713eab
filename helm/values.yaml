# Replicas share the work network by network. Ignored when keda.enabled is set.
replicaCount: 2

# Counts or percentages. A release with a new stored format stops all old replicas as its first one starts,
# so the new ones all start at once. Where the cluster lacks room for that, they follow as old pods go.
rollingUpdate:
  maxSurge: 100%
  maxUnavailable: 25%

image:
  # No image is published: build the Dockerfile and push it where your cluster can pull.
  repository: trackwindow
  # Empty means the chart's appVersion.
  tag: ""
  # sha256:... Takes the tag's place.
  digest: ""
  pullPolicy: IfNotPresent
# For example [{name: my-registry}].
imagePullSecrets: []

# Start of every object's name. Empty means RELEASE-trackwindow, or RELEASE if that holds "trackwindow".
fullnameOverride: ""

# Options of `trackwindow serve`: timeLimit is --time-limit, and so on. Those commented out keep the
# service's default, which `trackwindow serve --help` shows.
settings:
  # Seconds for one solve.
  timeLimit: 60
  # Solver processes in each pod. The pod's resources grow with this.
  solvers: 1
  # MiB for each solver. One that needs more fails alone, before the kernel kills the whole pod.
  solverMemoryMb: 2048
  # Seconds from SIGTERM to exit. The pod's grace period is this plus 10.
  shutdownGrace: 20
  # Port of /metrics, /healthz and /readyz.
  httpPort: 8080
  # json or text.
  logFormat: json
  # debug, info, warning or error.
  logLevel: info
  # Start of every Redis key. On Redis Cluster it must hold a hash tag.
  # prefix: trackwindow
  # "::" on an IPv6-only cluster.
  # httpHost: 0.0.0.0
  # Seconds ahead of the clock in which no plan changes anything.
  # leadTime: 120
  # Seconds after which a solver counts as hung.
  # solverTimeout: 105
  # Failed solves of a day before it becomes a dead letter.
  # maxAttempts: 3
  # Seconds of silence after which a replica loses its job.
  # lease: 10
  # Seconds for which Redis may refuse work before the replica hands it back.
  # stallTimeout: 5
  # Quotes that may wait at once, and the seconds after which one is answered as expired.
  # maxQuotes: 100
  # quoteTimeout: 600
  # How long finished days, read stream entries and the ids of commands are kept.
  # dayRetentionDays: 30
  # streamRetentionHours: 24
  # repeatRetentionHours: 168

# Further variables of the service's container, as Kubernetes EnvVar objects.
extraEnv: []

# Empty means: for each solver, request one core and 512 MiB (at most settings.solverMemoryMb) and allow
# settings.solverMemoryMb; for the main process, request 256 MiB and allow 1 GiB. There is no CPU limit,
# because the time limit runs on the wall clock. Anything given here replaces all of that.
resources: {}

redis:
  # A single Redis for this release. Switch it off to use your own.
  bundled:
    enabled: true
    # Needs redis-server and redis-cli, version 7 or later.
    image: redis:7.2-alpine
    port: 6379
    # MiB of data. Beyond it Redis refuses writes; it never evicts.
    maxMemoryMb: 1024
    # always: a power cut loses no accepted command. everysec: faster, and may lose the last second.
    appendFsync: always
    # The volume outlives the release. Kubernetes refuses to change these on an upgrade.
    storage:
      size: 8Gi
      # Empty means the cluster's default class.
      className: ""
    # Empty means: request maxMemoryMb and allow twice that, which rewriting the append-only file can need.
    resources: {}
    nodeSelector: {}
    tolerations: []

  # Your own Redis: redis://host:6379/0, or rediss:// for TLS. On Cluster, any node.
  url: ""
  # ACL user.
  username: ""
  # For the bundled Redis, empty means a random one that upgrades keep. Tools that use `helm template`
  # (Argo CD) cannot read it back: give them this or existingSecret.passwordKey.
  password: ""
  # Take values from a Secret of yours. Each key that you name takes the place of that value.
  existingSecret:
    name: ""
    urlKey: ""
    usernameKey: ""
    passwordKey: ""
    sentinelPasswordKey: ""
  tls:
    # A rediss:// URL implies it.
    enabled: false
    # A Secret with PEM files. Without one, the image's own authorities are trusted.
    secretName: ""
    # Its key for the authority that signed Redis's certificate; empty for none.
    caKey: ca.crt
    # Its keys for a client certificate, such as tls.crt and tls.key.
    certKey: ""
    privateKeyKey: ""
  sentinel:
    # host:port of each sentinel. The URL is then optional, and its host is unused.
    addresses: []
    master: mymaster
    # The sentinels' own password.
    password: ""
  # The URL names a node of a Redis Cluster.
  cluster: false

# Serves metrics and probes only. Commands and events go through Redis.
service:
  port: 8080
  annotations: {}

# The pods never call the Kubernetes API and get no token.
serviceAccount:
  create: true
  # Empty means the release's full name or, with create off, "default".
  name: ""
  annotations: {}

podDisruptionBudget:
  enabled: true
  # A count, or a percentage such as "25%".
  maxUnavailable: 1

# Timing of the probes. /healthz does not depend on Redis, so an outage restarts nothing.
probes:
  startup: {periodSeconds: 2, timeoutSeconds: 2, failureThreshold: 60}
  liveness: {periodSeconds: 10, timeoutSeconds: 5, failureThreshold: 6}
  readiness: {periodSeconds: 5, timeoutSeconds: 5, failureThreshold: 3}

# Together these meet the restricted Pod Security profile, for every pod of the chart.
# Where the platform assigns ids (OpenShift), set runAsUser, runAsGroup and fsGroup to null.
podSecurityContext:
  runAsNonRoot: true
  runAsUser: 10001
  runAsGroup: 10001
  fsGroup: 10001
  seccompProfile:
    type: RuntimeDefault
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities:
    drop: [ALL]

# Replicas spread evenly over the values of each of these node labels.
spread:
  # Add topology.kubernetes.io/zone if every node has that label.
  topologyKeys: [kubernetes.io/hostname]
  # DoNotSchedule makes it a hard rule.
  whenUnsatisfiable: ScheduleAnyway

podAnnotations: {}
podLabels: {}
priorityClassName: ""
nodeSelector: {}
tolerations: []
affinity: {}

# Scale to one solver for each network that is waiting or being planned. Needs KEDA 2.12 or later.
keda:
  enabled: false
  # At least 1: only a running replica turns commands into planning jobs.
  minReplicas: 2
  maxReplicas: 10
  # Seconds of lower demand before replicas are removed.
  scaleDownSeconds: 300
  # Needed when the URL is in an existing Secret: the same URL without user and password.
  redisUrl: ""
  # Where KEDA runs. The network policy lets it reach the bundled Redis.
  namespace: keda

# Each list holds NetworkPolicyPeer objects, such as
# {namespaceSelector: {matchLabels: {kubernetes.io/metadata.name: monitoring}}}.
networkPolicy:
  enabled: false
  # Who may read the metrics. The default is every pod of the cluster.
  metricsFrom:
    - namespaceSelector: {}
  # Who else may reach the bundled Redis. List your request systems here.
  redisFrom: []
  # Where your own Redis is. Empty means any address.
  redisTo: []
  # Its ports, those of sentinels and of every Cluster node included. Ports that appear in redis.url and
  # redis.sentinel.addresses are added.
  redisPorts: [6379]

# Needs the Prometheus operator.
serviceMonitor:
  enabled: false
  # Whatever your Prometheus selects by, such as {release: kube-prometheus-stack}.
  labels: {}
  interval: 30s

# The alerts in files/alerts.yaml. They select the job and namespace that the ServiceMonitor gives.
prometheusRule:
  enabled: false
  labels: {}
  # Added to every alert, for routing.
  alertLabels: {}
  # Names of alerts to leave out.
  disabled: []
  # Where you keep docs/operations.md. Becomes each alert's runbook_url.
  runbookUrl: ""

# files/dashboard.json in a ConfigMap, for Grafana's dashboard sidecar.
dashboard:
  enabled: false
  labels:
    grafana_dashboard: "1"
  annotations: {}
