# For `promtool test rules`, on the rules as the chart renders them. One sample a minute.
rule_files: [alerts.yaml]
evaluation_interval: 1m
tests:
  - name: one replica goes unready, then the other
    interval: 1m
    input_series:
      - series: trackwindow_ready{namespace="rail", job="trackwindow", pod="a"}
        values: "0x40"
      - series: trackwindow_ready{namespace="rail", job="trackwindow", pod="b"}
        values: "1x19 0x20"
      - series: up{namespace="rail", job="trackwindow", pod="a"}
        values: "1x40"
      - series: up{namespace="rail", job="trackwindow", pod="b"}
        values: "1x40"
    alert_rule_test:
      - {eval_time: 14m, alertname: TrackwindowReplicaNotReady, exp_alerts: []}
      - eval_time: 16m
        alertname: TrackwindowReplicaNotReady
        exp_alerts:
          - exp_labels: {namespace: rail, job: trackwindow, pod: a, severity: warning}
            exp_annotations: {summary: "Replica a is not ready or cannot be scraped."}
      - {eval_time: 24m, alertname: TrackwindowDown, exp_alerts: []}
      - eval_time: 26m
        alertname: TrackwindowDown
        exp_alerts:
          - exp_labels: {namespace: rail, job: trackwindow, severity: critical}
            exp_annotations: {summary: "No replica is ready, so commands are neither answered nor planned."}

  - name: the only replica cannot be scraped, while another release is well
    interval: 1m
    input_series:
      - series: trackwindow_ready{namespace="rail", job="trackwindow", pod="a"}
        values: "1x4 stale"
      - series: up{namespace="rail", job="trackwindow", pod="a"}
        values: "1x4 0x30"
      - series: trackwindow_ready{namespace="other", job="trackwindow", pod="a"}
        values: "1x30"
    alert_rule_test:
      - {eval_time: 9m, alertname: TrackwindowDown, exp_alerts: []}
      - eval_time: 11m
        alertname: TrackwindowDown
        exp_alerts:
          - exp_labels: {namespace: rail, job: trackwindow, severity: critical}
            exp_annotations: {summary: "No replica is ready, so commands are neither answered nor planned."}
      - eval_time: 21m
        alertname: TrackwindowReplicaNotReady
        exp_alerts:
          - exp_labels: {namespace: rail, job: trackwindow, pod: a, severity: warning}
            exp_annotations: {summary: "Replica a is not ready or cannot be scraped."}

  - name: Redis fails over, and later stays away
    interval: 1m
    input_series:
      - series: trackwindow_redis_up{namespace="rail", job="trackwindow", pod="a"}
        values: "1 0 0 1x6 0x10"
      - series: trackwindow_redis_up{namespace="rail", job="trackwindow", pod="b"}
        values: "0x2 1x6 0x10"
    alert_rule_test:
      - {eval_time: 2m, alertname: TrackwindowRedisUnavailable, exp_alerts: []}
      - eval_time: 13m
        alertname: TrackwindowRedisUnavailable
        exp_alerts:
          - exp_labels: {namespace: rail, job: trackwindow, severity: critical}
            exp_annotations: {summary: "No replica can write to Redis."}

  - name: Redis fills up
    interval: 1m
    input_series:
      - series: trackwindow_redis_memory_used_ratio{namespace="rail", job="trackwindow", pod="a"}
        values: "0.7x9 0.9x10"
    alert_rule_test:
      - {eval_time: 12m, alertname: TrackwindowRedisNearlyFull, exp_alerts: []}
      - eval_time: 16m
        alertname: TrackwindowRedisNearlyFull
        exp_alerts:
          - exp_labels: {namespace: rail, job: trackwindow, severity: warning}
            exp_annotations: {summary: "Redis is 90% full. At 100% it takes no commands."}

  - name: intake stops
    interval: 1m
    input_series:
      - series: trackwindow_oldest_entry_age_seconds{namespace="rail", job="trackwindow", pod="a", stream="commands"}
        values: "30x9 60+60x10"
      - series: trackwindow_oldest_entry_age_seconds{namespace="rail", job="trackwindow", pod="a", stream="planning"}
        values: "200x20"
    alert_rule_test:
      - {eval_time: 9m, alertname: TrackwindowIntakeBehind, exp_alerts: []}
      - eval_time: 14m
        alertname: TrackwindowIntakeBehind
        exp_alerts:
          - exp_labels: {namespace: rail, job: trackwindow, severity: critical}
            exp_annotations: {summary: "A command has had no answer for 5m 0s."}

  - name: planning waits for three solves, and then for longer
    interval: 1m
    input_series:
      - series: trackwindow_oldest_entry_age_seconds{namespace="rail", job="trackwindow", pod="a", stream="planning"}
        values: "900x9 1200x10"
      - series: trackwindow_time_limit_seconds{namespace="rail", job="trackwindow", pod="a"}
        values: "300x20"
    alert_rule_test:
      - {eval_time: 14m, alertname: TrackwindowPlanningBehind, exp_alerts: []}
      - eval_time: 16m
        alertname: TrackwindowPlanningBehind
        exp_alerts:
          - exp_labels: {namespace: rail, job: trackwindow, severity: critical}
            exp_annotations: {summary: "A network has waited 20m 0s for its plan."}

  - name: a broken command, then a day that cannot be planned, then both are dealt with
    interval: 1m
    input_series:
      - series: trackwindow_dead_letters_written_total{namespace="rail", job="trackwindow", pod="a", kind="command"}
        values: "0 1x60"
      - series: trackwindow_dead_letters_written_total{namespace="rail", job="trackwindow", pod="a", kind="planning"}
        values: "0x9 1x50"
      - series: trackwindow_dead_letters{namespace="rail", job="trackwindow", pod="a"}
        values: "0 1x8 2x9 0x40"
      - series: trackwindow_dead_letters{namespace="rail", job="trackwindow", pod="b"}
        values: "0 1x8 2x9 0x40"
    alert_rule_test:
      - {eval_time: 9m, alertname: TrackwindowPlanFailed, exp_alerts: []}
      - eval_time: 11m
        alertname: TrackwindowPlanFailed
        exp_alerts:
          - exp_labels: {namespace: rail, job: trackwindow, severity: critical}
            exp_annotations: {summary: "A day could not be planned, so its last plan lacks accepted commands."}
      - {eval_time: 45m, alertname: TrackwindowPlanFailed, exp_alerts: []}
      - eval_time: 16m
        alertname: TrackwindowDeadLetters
        exp_alerts:
          - exp_labels: {namespace: rail, job: trackwindow, severity: warning}
            exp_annotations: {summary: "Dead letters waiting: 2."}
      - {eval_time: 21m, alertname: TrackwindowDeadLetters, exp_alerts: []}

  - name: a solver runs out of memory, and a restart resets the counter
    interval: 1m
    input_series:
      - series: trackwindow_solver_failures_total{namespace="rail", job="trackwindow", pod="a", cause="memory"}
        values: "0x4 1x34 0x20"
      - series: trackwindow_solver_failures_total{namespace="rail", job="trackwindow", pod="a", cause="crash"}
        values: "0x60"
    alert_rule_test:
      - eval_time: 6m
        alertname: TrackwindowSolverFailing
        exp_alerts:
          - exp_labels: {namespace: rail, job: trackwindow, cause: memory, severity: warning}
            exp_annotations: {summary: "A solve failed (memory) in the last 30 minutes."}
      - {eval_time: 45m, alertname: TrackwindowSolverFailing, exp_alerts: []}

  - name: two lost replicas are tolerated, a third is not
    interval: 1m
    input_series:
      - series: trackwindow_leases_expired_total{namespace="rail", job="trackwindow", pod="a"}
        values: "0x34 1x4 2x20"
      - series: trackwindow_leases_expired_total{namespace="rail", job="trackwindow", pod="b"}
        values: "0x49 1x10"
    alert_rule_test:
      - {eval_time: 49m, alertname: TrackwindowLeasesExpiring, exp_alerts: []}
      - eval_time: 51m
        alertname: TrackwindowLeasesExpiring
        exp_alerts:
          - exp_labels: {namespace: rail, job: trackwindow, severity: warning}
            exp_annotations: {summary: "Replicas keep dying or freezing in the middle of a job."}

  - name: proven rejections are normal, undecided ones are not
    interval: 1m
    input_series:
      - series: trackwindow_windows_rejected_total{namespace="rail", job="trackwindow", pod="a", reason="traffic"}
        values: "0+5x20"
      - series: trackwindow_windows_rejected_total{namespace="rail", job="trackwindow", pod="a", reason="time_limit"}
        values: "0x9 1x10"
    alert_rule_test:
      - {eval_time: 9m, alertname: TrackwindowTimeLimitTooShort, exp_alerts: []}
      - eval_time: 11m
        alertname: TrackwindowTimeLimitTooShort
        exp_alerts:
          - exp_labels: {namespace: rail, job: trackwindow, severity: warning}
            exp_annotations: {summary: "A request was rejected or a train cancelled only because the time ran out."}

  - name: a train is cancelled for want of time, and later one is stranded
    interval: 1m
    input_series:
      - series: trackwindow_trains_cancelled_total{namespace="rail", job="trackwindow", pod="a", reason="time_limit"}
        values: "0x4 1x15"
      - series: trackwindow_trains_cancelled_total{namespace="rail", job="trackwindow", pod="a", reason="stranded"}
        values: "0x9 1x10"
    alert_rule_test:
      - eval_time: 6m
        alertname: TrackwindowTimeLimitTooShort
        exp_alerts:
          - exp_labels: {namespace: rail, job: trackwindow, severity: warning}
            exp_annotations: {summary: "A request was rejected or a train cancelled only because the time ran out."}
      - {eval_time: 9m, alertname: TrackwindowTrainStranded, exp_alerts: []}
      - eval_time: 11m
        alertname: TrackwindowTrainStranded
        exp_alerts:
          - exp_labels: {namespace: rail, job: trackwindow, severity: warning}
            exp_annotations: {summary: "A train under way can no longer reach its destination."}

  - name: a tenth of the commands is refused, then half
    interval: 1m
    input_series:
      - series: trackwindow_commands_total{namespace="rail", job="trackwindow", pod="a", outcome="accepted"}
        values: "0+90x60"
      - series: trackwindow_commands_total{namespace="rail", job="trackwindow", pod="a", outcome="refused"}
        values: "0+10x29 380+90x30"
    alert_rule_test:
      - {eval_time: 29m, alertname: TrackwindowCommandsRefused, exp_alerts: []}
      - eval_time: 50m
        alertname: TrackwindowCommandsRefused
        exp_alerts:
          - exp_labels: {namespace: rail, job: trackwindow, severity: warning}
            exp_annotations: {summary: "More than a quarter of all commands are refused."}

  - name: a few refusals on a quiet day
    interval: 1m
    input_series:
      - series: trackwindow_commands_total{namespace="rail", job="trackwindow", pod="a", outcome="refused"}
        values: "0x4 5x30"
    alert_rule_test:
      - {eval_time: 15m, alertname: TrackwindowCommandsRefused, exp_alerts: []}

  - name: a short stall of intake and a few errors, then a lasting stall of planning
    interval: 1m
    input_series:
      - series: trackwindow_stalled{namespace="rail", job="trackwindow", pod="a", work="intake"}
        values: "0 1 1 0x40"
      - series: trackwindow_stalled{namespace="rail", job="trackwindow", pod="a", work="planning"}
        values: "0x9 1x20 0x20"
      - series: trackwindow_redis_errors_total{namespace="rail", job="trackwindow", pod="a", step="intake"}
        values: "0 4 8x50"
      - series: trackwindow_redis_errors_total{namespace="rail", job="trackwindow", pod="a", step="commit"}
        values: "0x9 1+1x20 21x20"
    alert_rule_test:
      - {eval_time: 2m, alertname: TrackwindowWorkStalled, exp_alerts: []}
      - eval_time: 13m
        alertname: TrackwindowWorkStalled
        exp_alerts:
          - exp_labels: {namespace: rail, job: trackwindow, work: planning, severity: critical}
            exp_annotations:
              summary: "A replica's planning makes no progress."
      - {eval_time: 32m, alertname: TrackwindowWorkStalled, exp_alerts: []}
      - {eval_time: 20m, alertname: TrackwindowRedisErrors, exp_alerts: []}
      - eval_time: 27m
        alertname: TrackwindowRedisErrors
        exp_alerts:
          - exp_labels: {namespace: rail, job: trackwindow, step: commit, severity: warning}
            exp_annotations:
              summary: "Calls to Redis keep failing (commit)."
      - {eval_time: 40m, alertname: TrackwindowRedisErrors, exp_alerts: []}

  - name: a plan names an unknown track, and a later one has a train in a closure
    interval: 1m
    input_series:
      - series: trackwindow_plan_warnings_total{namespace="rail", job="trackwindow", pod="a", kind="unknown_track"}
        values: "0x4 1x60"
      - series: trackwindow_plan_warnings_total{namespace="rail", job="trackwindow", pod="a", kind="train_in_closure"}
        values: "0x9 1x60"
    alert_rule_test:
      - {eval_time: 4m, alertname: TrackwindowPlanWarning, exp_alerts: []}
      - {eval_time: 9m, alertname: TrackwindowTrainMeetsWorks, exp_alerts: []}
      - eval_time: 11m
        alertname: TrackwindowPlanWarning
        exp_alerts:
          - exp_labels: {namespace: rail, job: trackwindow, kind: unknown_track, severity: warning}
            exp_annotations:
              summary: "A plan has a warning for a person to look at (unknown_track)."
      - eval_time: 11m
        alertname: TrackwindowTrainMeetsWorks
        exp_alerts:
          - exp_labels: {namespace: rail, job: trackwindow, kind: train_in_closure, severity: critical}
            exp_annotations:
              summary: "A plan has a train at a closure or at works, and cannot mend that (train_in_closure)."
      - {eval_time: 45m, alertname: TrackwindowTrainMeetsWorks, exp_alerts: []}

  - name: a closure is planned quickly, and a later one slowly
    interval: 1m
    input_series:
      - series: trackwindow_closure_to_plan_seconds_count{namespace="rail", job="trackwindow", pod="a"}
        values: "0x4 1x4 2x60"
      - series: trackwindow_closure_to_plan_seconds_bucket{namespace="rail", job="trackwindow", pod="a", le="30.0"}
        values: "0x4 1x65"
      - series: trackwindow_closure_to_plan_seconds_bucket{namespace="rail", job="trackwindow", pod="a", le="300.0"}
        values: "0x4 1x4 2x60"
    alert_rule_test:
      - {eval_time: 9m, alertname: TrackwindowClosureSlow, exp_alerts: []}
      - eval_time: 11m
        alertname: TrackwindowClosureSlow
        exp_alerts:
          - exp_labels: {namespace: rail, job: trackwindow, severity: warning}
            exp_annotations:
              summary: "An imposed closure waited over 30 seconds for a plan that obeys it."
      - {eval_time: 45m, alertname: TrackwindowClosureSlow, exp_alerts: []}

  - name: retries and time limits are routine, and then linear programs fail
    interval: 1m
    input_series:
      - series: trackwindow_planner_incidents_total{namespace="rail", job="trackwindow", pod="a", kind="lp_retry"}
        values: "0+1x40"
      - series: trackwindow_planner_incidents_total{namespace="rail", job="trackwindow", pod="a", kind="lp_failure"}
        values: "0x9 1x9 4x20"
      - series: trackwindow_unproven_stages_total{namespace="rail", job="trackwindow", pod="a", reason="time_limit"}
        values: "0+1x40"
      - series: trackwindow_unproven_stages_total{namespace="rail", job="trackwindow", pod="a", reason="lp_failure"}
        values: "0x9 1x9 4x20"
    alert_rule_test:
      - {eval_time: 9m, alertname: TrackwindowPlannerIncidents, exp_alerts: []}
      - eval_time: 11m
        alertname: TrackwindowPlannerIncidents
        exp_alerts:
          - exp_labels: {namespace: rail, job: trackwindow, kind: lp_failure, severity: warning}
            exp_annotations:
              summary: "The planner worked around a fault (lp_failure)."
      - {eval_time: 19m, alertname: TrackwindowPlansUnproven, exp_alerts: []}
      - eval_time: 21m
        alertname: TrackwindowPlansUnproven
        exp_alerts:
          - exp_labels: {namespace: rail, job: trackwindow, reason: lp_failure, severity: warning}
            exp_annotations:
              summary: "Solves keep ending without a proof, which more time would not give (lp_failure)."
