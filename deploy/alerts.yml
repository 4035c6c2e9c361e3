# Prometheus alert rules. They expect the hubs to be scraped under the job "weft".
groups:
  - name: weft
    rules:
      - alert: WeftHubDown
        expr: up{job="weft"} == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: A hub does not answer.
      - alert: WeftStoreDown
        expr: weft_breaker_open == 1
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: A hub cannot use {{ $labels.store }}. One more failure stops editing.
      - alert: WeftEditsNotInPostgres
        expr: weft_unsaved_age_seconds > 900
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: Edits have waited 15 minutes for Postgres.
      - alert: WeftSnapshotsFailing
        expr: rate(weft_compactions_total{outcome="failed"}[5m]) > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: Compactions keep failing, so the log grows.
      - alert: WeftSearchBehind
        # Every hub reports the lag of the same index, so one alert is enough.
        expr: max(weft_search_lag_seconds) > 600
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: Search is over 10 minutes behind. Raise SEARCH_CPU_PERCENT, or add hubs.
      - alert: WeftUpdatesSetAside
        expr: increase(weft_set_aside_updates_total[1h]) > 0
        for: 0m
        labels: { severity: info }
        annotations:
          summary: A client sent updates that Yjs cannot apply.
      - alert: WeftDocumentHasHole
        # Every hub counts the same documents, so one alert is enough.
        expr: max(weft_documents_with_holes) > 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: Edits wait for an update that no client has sent. The console lists the documents.
      - alert: WeftSlowDelivery
        expr: histogram_quantile(0.99, rate(weft_delivery_seconds_bucket[5m])) > 0.1
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: One edit in a hundred takes over 100 ms to reach its room.
      - alert: WeftEventLoopStalled
        expr: weft_event_loop_delay_seconds > 0.5
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: A hub keeps stalling. It may need more CPU.
      - alert: WeftInternalErrors
        expr: rate(weft_errors_total{code="INTERNAL_ERROR"}[5m]) > 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: A hub keeps failing. Its log has the cause.
