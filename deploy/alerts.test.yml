# promtool test rules alerts.test.yml
rule_files: [alerts.yml]
tests:
  - interval: 1m
    input_series:
      - series: weft_breaker_open{store="redis"}
        values: 0 1 0 1 1
      - series: weft_unsaved_age_seconds
        values: 0+60x30
    alert_rule_test:
      - { alertname: WeftStoreDown, eval_time: 2m, exp_alerts: [] }
      - alertname: WeftStoreDown
        eval_time: 4m
        exp_alerts:
          - exp_labels: { severity: warning, store: redis }
            exp_annotations: { summary: A hub cannot use redis. One more failure stops editing. }
      - { alertname: WeftEditsNotInPostgres, eval_time: 15m, exp_alerts: [] }
      - alertname: WeftEditsNotInPostgres
        eval_time: 25m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations: { summary: Edits have waited 15 minutes for Postgres. }
  - interval: 1m
    input_series:
      # A short peak, and then a lag that lasts.
      - series: weft_search_lag_seconds{instance="hub1"}
        values: 900x9 5x19 900x20
      - series: weft_search_lag_seconds{instance="hub2"}
        values: 900x9 5x19 900x20
    alert_rule_test:
      - { alertname: WeftSearchBehind, eval_time: 9m, exp_alerts: [] }
      - { alertname: WeftSearchBehind, eval_time: 29m, exp_alerts: [] }
      - alertname: WeftSearchBehind
        eval_time: 46m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations:
              { summary: "Search is over 10 minutes behind. Raise SEARCH_CPU_PERCENT, or add hubs." }
  - interval: 1m
    input_series:
      # A hole that is soon filled, and then one that stays.
      - series: weft_documents_with_holes{instance="hub1"}
        values: 1x4 0x9 2x20
      - series: weft_documents_with_holes{instance="hub2"}
        values: 1x4 0x9 2x20
    alert_rule_test:
      - { alertname: WeftDocumentHasHole, eval_time: 4m, exp_alerts: [] }
      - { alertname: WeftDocumentHasHole, eval_time: 14m, exp_alerts: [] }
      - alertname: WeftDocumentHasHole
        eval_time: 26m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations:
              { summary: Edits wait for an update that no client has sent. The console lists the documents. }
