# 15,000 connections in 1,500 active documents.
stores: cluster
nodes: 1
clients_per_document: 10
keys_per_second: 1
cursors: false
phases:
  - { kind: ramp, clients: 15000, seconds: 60 }
  - { kind: hold, seconds: 30 }
thresholds:
  connect_p99_ms: 500
