# Add this file to `rule_files`. The rules expect a scrape job named gatehouse. docs/http.md describes the metrics.
# A target moves between replicas, so `instance` and `pod` are aggregated away and its alerts keep their age.
groups:
  - name: gatehouse
    rules:
      - alert: GatehouseDown
        expr: absent(up{job="gatehouse"} == 1)
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: No Gatehouse replica answers
          description: Revocations are not applied, drift is not healed, and the decision route admits nobody.

      - alert: GatehouseNoRevision
        expr: min without (instance, pod) (gatehouse_revision_loaded) == 0
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: A replica has no valid revision
          description: It enforces nothing. Its log names the fault.

      - alert: GatehouseLedgerUnusable
        expr: max without (instance, pod) (gatehouse_ledger_unusable) == 1
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: A replica cannot rely on the ledger
          description: It cannot be read or written, or lies where it is discarded. The dashboard says which.

      - alert: GatehouseTargetBlocked
        # The ledger and the source have alerts of their own. A target that one replica serves well is not blocked.
        expr: min without (instance, pod) (gatehouse_target_blocked{cause!~"ledger|source"}) == 1
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.target }} is blocked ({{ $labels.cause }})"
          description: Revocations are not applied there, and drift is not healed. The dashboard gives the reason.

      - alert: GatehouseRevisionRejected
        expr: max without (instance, pod) (gatehouse_revision_rejected) == 1
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: The newest revision is refused
          description: The last valid one stays in force. The dashboard lists the errors.

      - alert: GatehouseSourceUnreachable
        expr: max without (instance, pod) (gatehouse_source_unreachable) == 1
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: The policy repository cannot be fetched
          description: New commits are not seen. Check the remote and its credentials.

      - alert: GatehouseTargetFailing
        expr: time() - max without (instance, pod) (gatehouse_last_success_timestamp_seconds) > 15 * 60
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.target }} has had no successful reconcile for 15 minutes"
          description: Read the reason on the dashboard, or run gatehouse doctor.

      - alert: GatehouseRuleBroken
        expr: max without (instance, pod) (gatehouse_broken_rules) > 0
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.target }} breaks an access rule"
          description: Somebody gets in who must not, or is locked out. The dashboard says who, where and when.

      - alert: GatehouseTargetReverted
        expr: max without (instance, pod, state) (gatehouse_target_state{state="reverted"}) == 1
        for: 1m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.target }} went back to its last good revision"
          description: The rollout has stopped, and only a new commit starts it again.

      - alert: GatehouseChangesHeld
        expr: max without (instance, pod, state) (gatehouse_target_state{state="held"}) == 1
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.target }} has changes that need consent"
          description: The dashboard says what is held, and how to let it go.

      - alert: GatehouseDeployPending
        # A deploy that waits for a soak is on schedule.
        expr: >-
          max without (instance, pod) (gatehouse_pending_deploys) > 0
          unless max without (instance, pod, state) (gatehouse_target_state{state="waiting"}) == 1
        for: 1h
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.target }} has drafts that are not live"
          description: The gateway still enforces the policies from before the change.

      - alert: GatehouseDriftPersists
        expr: max without (instance, pod) (gatehouse_drifted_objects) > 0
        for: 30m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.target }} differs from Git in every reconcile"
          description: The daemon only observes, cannot heal it, or something else keeps changing it back.

      - alert: GatehouseVendorErrors
        expr: >-
          sum without (instance, pod) (rate(gatehouse_vendor_errors_total[15m]))
          / sum without (instance, pod) (rate(gatehouse_vendor_request_duration_seconds_count[15m])) > 0.25
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: "Over a quarter of the requests to {{ $labels.target }} fail"
          description: Check the vendor's health, and the target's concurrency and requestsPerSecond.
