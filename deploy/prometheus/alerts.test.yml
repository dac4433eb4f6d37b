# promtool test rules alerts.test.yml
rule_files: [alerts.yml]
evaluation_interval: 1m
tests:
  - name: one replica of two may be down
    interval: 1m
    input_series:
      - series: up{job="gatehouse", instance="a"}
        values: 0x30
      - series: up{job="gatehouse", instance="b"}
        values: 1x9 0x20
    alert_rule_test:
      - { alertname: GatehouseDown, eval_time: 12m, exp_alerts: [] }
      - alertname: GatehouseDown
        eval_time: 16m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations:
              summary: No Gatehouse replica answers
              description: Revocations are not applied, drift is not healed, and the decision route admits nobody.

  - name: one replica loses the ledger for a minute, and then for good
    interval: 1m
    input_series:
      - series: gatehouse_ledger_unusable{job="gatehouse", instance="a"}
        values: 0 1 0 0 1x10
      - series: gatehouse_ledger_unusable{job="gatehouse", instance="b"}
        values: 0x14
    alert_rule_test:
      - { alertname: GatehouseLedgerUnusable, eval_time: 1m, exp_alerts: [] }
      - { alertname: GatehouseLedgerUnusable, eval_time: 5m, exp_alerts: [] }
      - alertname: GatehouseLedgerUnusable
        eval_time: 6m
        exp_alerts:
          - exp_labels: { severity: critical, job: gatehouse }
            exp_annotations:
              summary: A replica cannot rely on the ledger
              description: It cannot be read or written, or lies where it is discarded. The dashboard says which.

  - name: a lock blocks one target, and another replica serves the second
    interval: 1m
    input_series:
      - series: gatehouse_target_blocked{job="gatehouse", instance="a", target="hq", cause="lock"}
        values: 1x10
      - series: gatehouse_target_blocked{job="gatehouse", instance="a", target="hq", cause="source"}
        values: 1x10
      - series: gatehouse_target_blocked{job="gatehouse", instance="a", target="tyk", cause="vendor"}
        values: 1x10
      - series: gatehouse_target_blocked{job="gatehouse", instance="b", target="tyk", cause="vendor"}
        values: 0x10
    alert_rule_test:
      - { alertname: GatehouseTargetBlocked, eval_time: 4m, exp_alerts: [] }
      - alertname: GatehouseTargetBlocked
        eval_time: 6m
        exp_alerts:
          - exp_labels: { severity: critical, job: gatehouse, target: hq, cause: lock }
            exp_annotations:
              summary: hq is blocked (lock)
              description: Revocations are not applied there, and drift is not healed. The dashboard gives the reason.

  - name: a slow start is no fault
    interval: 1m
    input_series:
      - series: gatehouse_revision_loaded{job="gatehouse", instance="a"}
        values: 0x30
      - series: gatehouse_revision_loaded{job="gatehouse", instance="b"}
        values: 1x30
    alert_rule_test:
      - { alertname: GatehouseNoRevision, eval_time: 4m, exp_alerts: [] }
      - alertname: GatehouseNoRevision
        eval_time: 6m
        exp_alerts:
          - exp_labels: { severity: critical, job: gatehouse }
            exp_annotations:
              summary: A replica has no valid revision
              description: It enforces nothing. Its log names the fault.

  - name: replicas raise one alert for a bad commit
    interval: 1m
    input_series:
      - series: gatehouse_revision_rejected{job="gatehouse", instance="a"}
        values: 1x30
      - series: gatehouse_revision_rejected{job="gatehouse", instance="b"}
        values: 1x30
    alert_rule_test:
      - { alertname: GatehouseRevisionRejected, eval_time: 9m, exp_alerts: [] }
      - alertname: GatehouseRevisionRejected
        eval_time: 11m
        exp_alerts:
          - exp_labels: { severity: warning, job: gatehouse }
            exp_annotations:
              summary: The newest revision is refused
              description: The last valid one stays in force. The dashboard lists the errors.

  - name: a short outage of the remote passes
    interval: 1m
    input_series:
      - series: gatehouse_source_unreachable{job="gatehouse", instance="a"}
        values: 1x9 0 1x30
    alert_rule_test:
      - { alertname: GatehouseSourceUnreachable, eval_time: 20m, exp_alerts: [] }
      - alertname: GatehouseSourceUnreachable
        eval_time: 27m
        exp_alerts:
          - exp_labels: { severity: warning, job: gatehouse }
            exp_annotations:
              summary: The policy repository cannot be fetched
              description: New commits are not seen. Check the remote and its credentials.

  - name: successes stop after ten minutes
    interval: 1m
    input_series:
      - series: gatehouse_last_success_timestamp_seconds{job="gatehouse", target="hq"}
        values: 0+60x10 600x30
      - series: gatehouse_last_success_timestamp_seconds{job="gatehouse", target="tyk"}
        values: 0+60x40
    alert_rule_test:
      - { alertname: GatehouseTargetFailing, eval_time: 29m, exp_alerts: [] }
      - alertname: GatehouseTargetFailing
        eval_time: 32m
        exp_alerts:
          - exp_labels: { severity: critical, job: gatehouse, target: hq }
            exp_annotations:
              summary: hq has had no successful reconcile for 15 minutes
              description: Read the reason on the dashboard, or run gatehouse doctor.

  - name: a revert is told at once
    interval: 1m
    input_series:
      - series: gatehouse_target_state{job="gatehouse", target="hq", state="reverted"}
        values: 0x4 1x10
      - series: gatehouse_target_state{job="gatehouse", target="hq", state="converged"}
        values: 1x4 0x10
    alert_rule_test:
      - { alertname: GatehouseTargetReverted, eval_time: 4m, exp_alerts: [] }
      - alertname: GatehouseTargetReverted
        eval_time: 7m
        exp_alerts:
          - exp_labels: { severity: warning, job: gatehouse, target: hq }
            exp_annotations:
              summary: hq went back to its last good revision
              description: The rollout has stopped, and only a new commit starts it again.

  - name: a hold keeps its age when the target moves to another replica
    interval: 1m
    input_series:
      - series: gatehouse_target_state{job="gatehouse", target="hq", state="held", instance="a"}
        values: 1x9 stale
      - series: gatehouse_target_state{job="gatehouse", target="hq", state="held", instance="b"}
        values: _x10 1x10
    alert_rule_test:
      - { alertname: GatehouseChangesHeld, eval_time: 14m, exp_alerts: [] }
      - alertname: GatehouseChangesHeld
        eval_time: 16m
        exp_alerts:
          - exp_labels: { severity: warning, job: gatehouse, target: hq }
            exp_annotations:
              summary: hq has changes that need consent
              description: The dashboard says what is held, and how to let it go.

  - name: a deploy behind a soak is not late
    interval: 1m
    input_series:
      - series: gatehouse_pending_deploys{job="gatehouse", target="hq"}
        values: 2x70
      - series: gatehouse_target_state{job="gatehouse", target="hq", state="waiting"}
        values: 0x70
      - series: gatehouse_pending_deploys{job="gatehouse", target="soaking"}
        values: 2x70
      - series: gatehouse_target_state{job="gatehouse", target="soaking", state="waiting"}
        values: 1x70
    alert_rule_test:
      - { alertname: GatehouseDeployPending, eval_time: 59m, exp_alerts: [] }
      - alertname: GatehouseDeployPending
        eval_time: 61m
        exp_alerts:
          - exp_labels: { severity: warning, job: gatehouse, target: hq }
            exp_annotations:
              summary: hq has drafts that are not live
              description: The gateway still enforces the policies from before the change.

  - name: a rule is broken on one target
    interval: 1m
    input_series:
      - series: gatehouse_broken_rules{job="gatehouse", instance="a", target="hq"}
        values: 0 0 1x5
      - series: gatehouse_broken_rules{job="gatehouse", instance="a", target="tyk"}
        values: 0x7
    alert_rule_test:
      - { alertname: GatehouseRuleBroken, eval_time: 2m, exp_alerts: [] }
      - alertname: GatehouseRuleBroken
        eval_time: 4m
        exp_alerts:
          - exp_labels: { severity: critical, job: gatehouse, target: hq }
            exp_annotations:
              summary: hq breaks an access rule
              description: Somebody gets in who must not, or is locked out. The dashboard says who, where and when.

  - name: drift that is healed raises nothing
    interval: 1m
    input_series:
      - series: gatehouse_drifted_objects{job="gatehouse", target="hq"}
        values: 1x40
      - series: gatehouse_drifted_objects{job="gatehouse", target="tyk"}
        values: 3 0x40
    alert_rule_test:
      - { alertname: GatehouseDriftPersists, eval_time: 29m, exp_alerts: [] }
      - alertname: GatehouseDriftPersists
        eval_time: 31m
        exp_alerts:
          - exp_labels: { severity: warning, job: gatehouse, target: hq }
            exp_annotations:
              summary: hq differs from Git in every reconcile
              description: The daemon only observes, cannot heal it, or something else keeps changing it back.

  - name: half of the requests fail, but not a tenth
    interval: 1m
    input_series:
      - series: gatehouse_vendor_errors_total{job="gatehouse", target="hq"}
        values: 0+5x40
      - series: gatehouse_vendor_request_duration_seconds_count{job="gatehouse", target="hq"}
        values: 0+10x40
      - series: gatehouse_vendor_errors_total{job="gatehouse", target="tyk"}
        values: 0+1x40
      - series: gatehouse_vendor_request_duration_seconds_count{job="gatehouse", target="tyk"}
        values: 0+10x40
    alert_rule_test:
      - { alertname: GatehouseVendorErrors, eval_time: 10m, exp_alerts: [] }
      - alertname: GatehouseVendorErrors
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: warning, job: gatehouse, target: hq }
            exp_annotations:
              summary: Over a quarter of the requests to hq fail
              description: Check the vendor's health, and the target's concurrency and requestsPerSecond.
