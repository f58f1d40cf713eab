# A plain Prometheus rule file for a scrape job named trackwindow. The chart narrows that selector to its release.
# docs/operations.md says what to do about each alert.
groups:
  - name: trackwindow
    rules:
      - alert: TrackwindowDown
        expr: >-
          max by (namespace, job) (trackwindow_ready{job="trackwindow"}) == 0
          or absent(trackwindow_ready{job="trackwindow"})
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: No replica is ready, so commands are neither answered nor planned.

      - alert: TrackwindowRedisUnavailable
        expr: max by (namespace, job) (trackwindow_redis_up{job="trackwindow"}) == 0
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: No replica can write to Redis.

      - alert: TrackwindowRedisNearlyFull
        expr: max by (namespace, job) (trackwindow_redis_memory_used_ratio{job="trackwindow"}) > 0.8
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: Redis is {{ $value | humanizePercentage }} full. At 100% it takes no commands.

      - alert: TrackwindowWorkStalled
        expr: >-
          max by (namespace, job, work) (trackwindow_stalled{job="trackwindow"}) == 1
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: A replica's {{ $labels.work }} makes no progress.

      - alert: TrackwindowRedisErrors
        expr: >-
          sum by (namespace, job, step) (increase(trackwindow_redis_errors_total{job="trackwindow"}[5m])) > 0
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: Calls to Redis keep failing ({{ $labels.step }}).

      - alert: TrackwindowReplicaNotReady
        expr: >-
          min by (namespace, job, instance, pod)
          (trackwindow_ready{job="trackwindow"} or up{job="trackwindow"}) == 0
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: Replica {{ or $labels.pod $labels.instance }} is not ready or cannot be scraped.

      - alert: TrackwindowIntakeBehind
        expr: >-
          max by (namespace, job) (trackwindow_oldest_entry_age_seconds{job="trackwindow", stream="commands"}) > 60
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: A command has had no answer for {{ $value | humanizeDuration }}.

      # A job may wait for another network's solve and then need its own, so the threshold follows the time limit.
      - alert: TrackwindowPlanningBehind
        expr: >-
          max by (namespace, job) (trackwindow_oldest_entry_age_seconds{job="trackwindow", stream="planning"})
          > 60 + 3 * max by (namespace, job) (trackwindow_time_limit_seconds{job="trackwindow"})
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: A network has waited {{ $value | humanizeDuration }} for its plan.

      - alert: TrackwindowPlanFailed
        expr: >-
          sum by (namespace, job)
          (increase(trackwindow_dead_letters_written_total{job="trackwindow", kind="planning"}[30m])) > 0
        labels:
          severity: critical
        annotations:
          summary: A day could not be planned, so its last plan lacks accepted commands.

      # The gauge is shared state, so this also sees what a replica wrote just before it died.
      - alert: TrackwindowDeadLetters
        expr: max by (namespace, job) (trackwindow_dead_letters{job="trackwindow"}) > 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "Dead letters waiting: {{ $value }}."

      - alert: TrackwindowSolverFailing
        expr: >-
          sum by (namespace, job, cause) (increase(trackwindow_solver_failures_total{job="trackwindow"}[30m])) > 0
        labels:
          severity: warning
        annotations:
          summary: A solve failed ({{ $labels.cause }}) in the last 30 minutes.

      - alert: TrackwindowLeasesExpiring
        expr: sum by (namespace, job) (increase(trackwindow_leases_expired_total{job="trackwindow"}[30m])) > 2.5
        labels:
          severity: warning
        annotations:
          summary: Replicas keep dying or freezing in the middle of a job.

      - alert: TrackwindowTimeLimitTooShort
        expr: >-
          sum by (namespace, job) (increase(trackwindow_windows_rejected_total{job="trackwindow", reason="time_limit"}[30m])) > 0
          or
          sum by (namespace, job) (increase(trackwindow_trains_cancelled_total{job="trackwindow", reason="time_limit"}[30m])) > 0
        labels:
          severity: warning
        annotations:
          summary: A request was rejected or a train cancelled only because the time ran out.

      - alert: TrackwindowTrainStranded
        expr: >-
          sum by (namespace, job)
          (increase(trackwindow_trains_cancelled_total{job="trackwindow", reason="stranded"}[30m])) > 0
        labels:
          severity: warning
        annotations:
          summary: A train under way can no longer reach its destination.

      - alert: TrackwindowCommandsRefused
        expr: >-
          sum by (namespace, job) (increase(trackwindow_commands_total{job="trackwindow", outcome="refused"}[15m])) > 10
          and
          sum by (namespace, job) (rate(trackwindow_commands_total{job="trackwindow", outcome="refused"}[15m]))
          > 0.25 * sum by (namespace, job) (rate(trackwindow_commands_total{job="trackwindow"}[15m]))
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: More than a quarter of all commands are refused.

      - alert: TrackwindowTrainMeetsWorks
        expr: >-
          sum by (namespace, job, kind)
          (increase(trackwindow_plan_warnings_total{job="trackwindow", kind=~"train_in_closure|train_in_window|stranded_at_works"}[30m])) > 0
        labels:
          severity: critical
        annotations:
          summary: A plan has a train at a closure or at works, and cannot mend that ({{ $labels.kind }}).

      - alert: TrackwindowPlanWarning
        expr: >-
          sum by (namespace, job, kind)
          (increase(trackwindow_plan_warnings_total{job="trackwindow", kind!~"train_in_closure|train_in_window|stranded_at_works"}[30m])) > 0
        labels:
          severity: warning
        annotations:
          summary: A plan has a warning for a person to look at ({{ $labels.kind }}).

      - alert: TrackwindowClosureSlow
        expr: >-
          sum by (namespace, job) (increase(trackwindow_closure_to_plan_seconds_count{job="trackwindow"}[30m]))
          - sum by (namespace, job) (increase(trackwindow_closure_to_plan_seconds_bucket{job="trackwindow", le=~"30|30.0"}[30m]))
          > 0.5
        labels:
          severity: warning
        annotations:
          summary: An imposed closure waited over 30 seconds for a plan that obeys it.

      # The other kinds are limits of the search or routine retries, and are only on the dashboard.
      - alert: TrackwindowPlannerIncidents
        expr: >-
          sum by (namespace, job, kind)
          (increase(trackwindow_planner_incidents_total{job="trackwindow", kind=~".+_failure|bound_discarded"}[30m])) > 0
        labels:
          severity: warning
        annotations:
          summary: The planner worked around a fault ({{ $labels.kind }}).

      # Large days often reach the time limit, and closures and shutdowns stop solves, so those reasons are normal.
      - alert: TrackwindowPlansUnproven
        expr: >-
          sum by (namespace, job, reason)
          (increase(trackwindow_unproven_stages_total{job="trackwindow", reason!~"time_limit|stopped"}[1h])) > 2.5
        labels:
          severity: warning
        annotations:
          summary: Solves keep ending without a proof, which more time would not give ({{ $labels.reason }}).
