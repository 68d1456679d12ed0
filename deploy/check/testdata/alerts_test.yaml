# For promtool test rules. Each fault begins after 5 minutes; instance a owns the book, and b stands by.
rule_files: [../../helm/intraval/files/alerts.yaml]
evaluation_interval: 30s
tests:
  - name: One replica down is no alarm, but both are
    interval: 30s
    input_series:
      - {series: 'up{job="intraval", instance="a"}', values: 0x30}
      - {series: 'up{job="intraval", instance="b"}', values: 1x9 0x20}
    alert_rule_test:
      - {alertname: IntravalDown, eval_time: 4m30s}
      - alertname: IntravalDown
        eval_time: 8m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: No replica answers
              description: Tell the desk that no figures are being published. Read the pods' events and logs.
  - name: A spare's silence is no alarm, but the owner's is
    interval: 30s
    input_series:
      - {series: 'intraval_book_owned{job="intraval", instance="a", book="va"}', values: 1x30}
      - {series: 'intraval_book_owned{job="intraval", instance="b", book="va"}', values: 0x30}
      - {series: 'intraval_messages_published_total{job="intraval", instance="a", book="va"}', values: 0+10x9 90x20}
      - {series: 'intraval_messages_published_total{job="intraval", instance="b", book="va"}', values: 0x30}
    alert_rule_test:
      - {alertname: IntravalSilent, eval_time: 4m30s}
      - alertname: IntravalSilent
        eval_time: 8m
        exp_alerts:
          - exp_labels: {severity: critical, job: intraval, book: va}
            exp_annotations:
              summary: va is not being published
              description: Tell the desk. The owner's /readyz and log give the cause.
  - name: Only the owner's stale messages count
    interval: 30s
    input_series:
      - {series: 'intraval_book_owned{job="intraval", instance="a", book="va"}', values: 1x30}
      - {series: 'intraval_book_owned{job="intraval", instance="b", book="va"}', values: 0x30}
      - {series: 'intraval_message_status{job="intraval", instance="a", book="va", status="stale"}', values: 0x9 1x20}
      - {series: 'intraval_message_status{job="intraval", instance="b", book="va", status="stale"}', values: 1x30}
    alert_rule_test:
      - {alertname: IntravalStale, eval_time: 4m30s}
      - alertname: IntravalStale
        eval_time: 8m
        exp_alerts:
          - exp_labels: {severity: critical, job: intraval, book: va}
            exp_annotations:
              summary: va is stale
              description: Do not trade on its figures. Look up the warnings in its latest message. Expected while the market is closed.
  - name: Being superseded for a moment is no alarm
    interval: 30s
    input_series:
      - {series: 'intraval_superseded{job="intraval", instance="a", book="va"}', values: 0x7 1 0 1x20}
    alert_rule_test:
      - {alertname: IntravalSuperseded, eval_time: 4m30s}
      - alertname: IntravalSuperseded
        eval_time: 8m
        exp_alerts:
          - exp_labels: {severity: critical, job: intraval, book: va}
            exp_annotations:
              summary: Another process has taken va over
              description: Look for a process outside the group that has the same book and state topic, and stop the one that you do not want.
  - name: Only the owner's failed roll counts
    interval: 30s
    input_series:
      - {series: 'intraval_book_owned{job="intraval", instance="a", book="va"}', values: 1x30}
      - {series: 'intraval_book_owned{job="intraval", instance="b", book="va"}', values: 0x30}
      - {series: 'intraval_roll_failed{job="intraval", instance="a", book="va"}', values: 0x9 1x20}
      - {series: 'intraval_roll_failed{job="intraval", instance="b", book="va"}', values: 1x30}
    alert_rule_test:
      - {alertname: IntravalRollFailed, eval_time: 4m30s}
      - alertname: IntravalRollFailed
        eval_time: 8m
        exp_alerts:
          - exp_labels: {severity: warning, job: intraval, book: va}
            exp_annotations:
              summary: va cannot roll
              description: The old book goes on. Mend the file that the log names before any pod restarts.
  - name: Only the owner's degraded messages count
    interval: 30s
    input_series:
      - {series: 'intraval_book_owned{job="intraval", instance="a", book="va"}', values: 1x30}
      - {series: 'intraval_book_owned{job="intraval", instance="b", book="va"}', values: 0x30}
      - {series: 'intraval_message_status{job="intraval", instance="a", book="va", status="degraded"}', values: 0x9 1x20}
      - {series: 'intraval_message_status{job="intraval", instance="b", book="va", status="degraded"}', values: 1x30}
    alert_rule_test:
      - {alertname: IntravalDegraded, eval_time: 4m30s}
      - alertname: IntravalDegraded
        eval_time: 8m
        exp_alerts:
          - exp_labels: {severity: warning, job: intraval, book: va}
            exp_annotations:
              summary: va is degraded
              description: Look up the warnings in its latest message.
  - name: Deltas start to take over a second
    interval: 30s
    input_series:
      - {series: 'intraval_tick_to_publish_seconds_bucket{job="intraval", instance="a", book="va", topic="intraval.deltas", le="1"}', values: 0+10x9 90x40}
      - {series: 'intraval_tick_to_publish_seconds_bucket{job="intraval", instance="a", book="va", topic="intraval.deltas", le="2.5"}', values: 0+10x50}
      - {series: 'intraval_tick_to_publish_seconds_bucket{job="intraval", instance="a", book="va", topic="intraval.deltas", le="+Inf"}', values: 0+10x50}
    alert_rule_test:
      - {alertname: IntravalSlow, eval_time: 4m30s}
      - alertname: IntravalSlow
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: warning, job: intraval, book: va, topic: intraval.deltas}
            exp_annotations:
              summary: The deltas of va trail its ticks by over a second
              description: Check for CPU throttling and slow brokers. Add cores or replicas.
  - name: Lag adds up over partitions
    interval: 30s
    input_series:
      - {series: 'intraval_ticks_lag_records{job="intraval", instance="a", partition="0"}', values: 1500x30}
      - {series: 'intraval_ticks_lag_records{job="intraval", instance="a", partition="1"}', values: 0x9 1500x20}
    alert_rule_test:
      - {alertname: IntravalBehind, eval_time: 4m30s}
      - alertname: IntravalBehind
        eval_time: 8m
        exp_alerts:
          - exp_labels: {severity: warning, job: intraval, instance: a}
            exp_annotations:
              summary: A replica is behind with the ticks
              description: Check for CPU throttling and slow brokers.
  - name: Skipped ticks are no alarm, but rejected ones are
    interval: 30s
    input_series:
      - {series: 'intraval_ticks_total{job="intraval", instance="a", outcome="duplicate"}', values: 0+5x30}
      - {series: 'intraval_ticks_total{job="intraval", instance="a", outcome="undecodable"}', values: 3x9 4x20}
    alert_rule_test:
      - {alertname: IntravalBadTicks, eval_time: 4m30s}
      - alertname: IntravalBadTicks
        eval_time: 8m
        exp_alerts:
          - exp_labels: {severity: warning, job: intraval, outcome: undecodable}
            exp_annotations:
              summary: Ticks are being rejected as undecodable
              description: Take the reasons in the rejected topic's headers to the feed's owner.
  - name: Only new losses count
    interval: 30s
    input_series:
      - {series: 'intraval_rejected_lost_total{job="intraval", instance="a"}', values: 3x9 4x20}
    alert_rule_test:
      - {alertname: IntravalRejectedTicksLost, eval_time: 4m30s}
      - alertname: IntravalRejectedTicksLost
        eval_time: 8m
        exp_alerts:
          - exp_labels: {severity: warning, job: intraval}
            exp_annotations:
              summary: Rejected ticks are not reaching their topic
              description: Check that it can be written. The originals are still in the ticks topic.
  - name: The owner stops saving
    interval: 30s
    input_series:
      - {series: 'intraval_book_owned{job="intraval", instance="a", book="va"}', values: 1x30}
      - {series: 'intraval_book_owned{job="intraval", instance="b", book="va"}', values: 0x30}
      - {series: 'intraval_checkpoint_timestamp_seconds{job="intraval", instance="a", book="va"}', values: 0+30x9 270x20}
      - {series: 'intraval_checkpoint_timestamp_seconds{job="intraval", instance="b", book="va"}', values: 0x30}
    alert_rule_test:
      - {alertname: IntravalNoCheckpoint, eval_time: 4m30s}
      - alertname: IntravalNoCheckpoint
        eval_time: 13m
        exp_alerts:
          - exp_labels: {severity: warning, job: intraval, book: va}
            exp_annotations:
              summary: va has no recent checkpoint
              description: A handover will be slow. The log gives the cause.
  - name: A corrupt checkpoint counts even before the first scrape
    interval: 30s
    input_series:
      - {series: 'intraval_restores_total{job="intraval", instance="a", book="va", outcome="restored"}', values: 1x30}
      - {series: 'intraval_restores_total{job="intraval", instance="a", book="va", outcome="corrupt"}', values: _x10 1x60}
    alert_rule_test:
      - {alertname: IntravalRebuilt, eval_time: 4m30s}
      - {alertname: IntravalRebuilt, eval_time: 25m}
      - alertname: IntravalRebuilt
        eval_time: 8m
        exp_alerts:
          - exp_labels: {severity: warning, job: intraval, book: va}
            exp_annotations:
              summary: The checkpoint of va was corrupt
              description: The service has recovered. Find who else writes to the state topic, and check that it is compacted.
  - name: A reset fires for a quarter of an hour
    interval: 30s
    input_series:
      - {series: 'intraval_offset_resets_total{job="intraval", instance="a", book="va"}', values: 0x9 1x60}
    alert_rule_test:
      - {alertname: IntravalTicksSkipped, eval_time: 4m30s}
      - {alertname: IntravalTicksSkipped, eval_time: 25m}
      - alertname: IntravalTicksSkipped
        eval_time: 8m
        exp_alerts:
          - exp_labels: {severity: warning, job: intraval, book: va}
            exp_annotations:
              summary: Ticks for va were deleted unread
              description: Keep ticks for longer than your longest outage.
  - name: A panic counts, even before the first scrape
    interval: 30s
    input_series:
      - {series: 'intraval_panics_total{job="intraval", instance="a", book="va"}', values: 0x9 1x60}
      - {series: 'intraval_panics_total{job="intraval", instance="b", book="early"}', values: _x10 1x60}
    alert_rule_test:
      - {alertname: IntravalPanicked, eval_time: 4m30s}
      - {alertname: IntravalPanicked, eval_time: 25m}
      - alertname: IntravalPanicked
        eval_time: 8m
        exp_alerts:
          - exp_labels: {severity: warning, job: intraval, book: va}
            exp_annotations:
              summary: The work on va panicked
              description: The book restarts by itself. Report the stack that the log has under panicked.
          - exp_labels: {severity: warning, job: intraval, book: early}
            exp_annotations:
              summary: The work on early panicked
              description: The book restarts by itself. Report the stack that the log has under panicked.
  - name: Anchors and retrains add up
    interval: 30s
    input_series:
      - {series: 'intraval_anchors_total{job="intraval", instance="a", book="va"}', values: 1x9 1+0.3x60}
      - {series: 'intraval_retrains_total{job="intraval", instance="a", book="va"}', values: 0x9 0+0.3x60}
    alert_rule_test:
      - {alertname: IntravalUnsettled, eval_time: 4m30s}
      - alertname: IntravalUnsettled
        eval_time: 22m
        exp_alerts:
          - exp_labels: {severity: warning, job: intraval, book: va}
            exp_annotations:
              summary: The model of va is not settling
              description: Expected in a crash. In a calm market, look for a symbol that flips between two levels.
