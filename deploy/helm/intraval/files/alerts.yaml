# Plain Prometheus rules. The chart puts its release's job, namespace and deltas topic in place of the defaults.
# docs/guides/operations.md says more on what to do.
groups:
  - name: intraval
    rules:
      - alert: IntravalDown
        expr: |-
          absent(up{job="intraval"} == 1)
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "No replica answers"
          description: Tell the desk that no figures are being published. Read the pods' events and logs.
      - alert: IntravalSilent
        expr: |-
          max by (namespace, job, book) (intraval_book_owned{job="intraval"})
          unless sum by (namespace, job, book) (rate(intraval_messages_published_total{job="intraval"}[1m])) > 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.book }} is not being published"
          description: Tell the desk. The owner's /readyz and log give the cause.
      - alert: IntravalStale
        expr: |-
          max by (namespace, job, book) (
            intraval_message_status{job="intraval", status="stale"} == 1
            and on (instance, book) intraval_book_owned{job="intraval"} == 1
          )
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.book }} is stale"
          description: Do not trade on its figures. Look up the warnings in its latest message. Expected while the market is closed.
      - alert: IntravalSuperseded
        expr: |-
          max by (namespace, job, book) (intraval_superseded{job="intraval"}) == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "Another process has taken {{ $labels.book }} over"
          description: Look for a process outside the group that has the same book and state topic, and stop the one that you do not want.
      - alert: IntravalRollFailed
        expr: |-
          max by (namespace, job, book) (
            intraval_roll_failed{job="intraval"} == 1
            and on (instance, book) intraval_book_owned{job="intraval"} == 1
          )
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.book }} cannot roll"
          description: The old book goes on. Mend the file that the log names before any pod restarts.
      - alert: IntravalDegraded
        expr: |-
          max by (namespace, job, book) (
            intraval_message_status{job="intraval", status="degraded"} == 1
            and on (instance, book) intraval_book_owned{job="intraval"} == 1
          )
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.book }} is degraded"
          description: Look up the warnings in its latest message.
      - alert: IntravalSlow
        expr: |-
          histogram_quantile(0.99, sum by (namespace, job, book, topic, le) (
            rate(intraval_tick_to_publish_seconds_bucket{job="intraval", topic="intraval.deltas"}[2m])
          )) > 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The deltas of {{ $labels.book }} trail its ticks by over a second"
          description: Check for CPU throttling and slow brokers. Add cores or replicas.
      - alert: IntravalBehind
        expr: |-
          sum by (namespace, job, instance) (intraval_ticks_lag_records{job="intraval"}) > 2000
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "A replica is behind with the ticks"
          description: Check for CPU throttling and slow brokers.
      - alert: IntravalBadTicks
        expr: |-
          max by (namespace, job, outcome) (
            increase(intraval_ticks_total{job="intraval", outcome=~"undecodable|out_of_bounds|dated_ahead|unconfirmed"}[5m])
          ) > 0
        labels: {severity: warning}
        annotations:
          summary: "Ticks are being rejected as {{ $labels.outcome }}"
          description: Take the reasons in the rejected topic's headers to the feed's owner.
      - alert: IntravalRejectedTicksLost
        expr: |-
          sum by (namespace, job) (increase(intraval_rejected_lost_total{job="intraval"}[5m])) > 0
        labels: {severity: warning}
        annotations:
          summary: "Rejected ticks are not reaching their topic"
          description: Check that it can be written. The originals are still in the ticks topic.
      - alert: IntravalNoCheckpoint
        expr: |-
          time() - max by (namespace, job, book) (
            intraval_checkpoint_timestamp_seconds{job="intraval"}
            and on (instance, book) intraval_book_owned{job="intraval"} == 1
          ) > 120
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.book }} has no recent checkpoint"
          description: A handover will be slow. The log gives the cause.
      # These three counters may rise before a pod's first scrape, which increase() would miss.
      - alert: IntravalPanicked
        expr: |-
          sum by (namespace, job, book) (intraval_panics_total{job="intraval"} > 0
          unless intraval_panics_total{job="intraval"} == intraval_panics_total{job="intraval"} offset 15m)
        labels: {severity: warning}
        annotations:
          summary: "The work on {{ $labels.book }} panicked"
          description: The book restarts by itself. Report the stack that the log has under panicked.
      - alert: IntravalRebuilt
        expr: |-
          sum by (namespace, job, book) (intraval_restores_total{job="intraval", outcome="corrupt"} > 0
          unless intraval_restores_total{job="intraval", outcome="corrupt"} == intraval_restores_total{job="intraval", outcome="corrupt"} offset 15m)
        labels: {severity: warning}
        annotations:
          summary: "The checkpoint of {{ $labels.book }} was corrupt"
          description: The service has recovered. Find who else writes to the state topic, and check that it is compacted.
      - alert: IntravalTicksSkipped
        expr: |-
          sum by (namespace, job, book) (intraval_offset_resets_total{job="intraval"} > 0
          unless intraval_offset_resets_total{job="intraval"} == intraval_offset_resets_total{job="intraval"} offset 15m)
        labels: {severity: warning}
        annotations:
          summary: "Ticks for {{ $labels.book }} were deleted unread"
          description: Keep ticks for longer than your longest outage.
      - alert: IntravalUnsettled
        expr: |-
          sum by (namespace, job, book) (
            increase(intraval_anchors_total{job="intraval"}[5m]) + increase(intraval_retrains_total{job="intraval"}[5m])
          ) >= 5
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "The model of {{ $labels.book }} is not settling"
          description: Expected in a crash. In a calm market, look for a symbol that flips between two levels.
