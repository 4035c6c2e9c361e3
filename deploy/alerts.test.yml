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
