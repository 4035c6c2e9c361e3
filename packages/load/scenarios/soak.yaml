# Ten minutes of documents that come and go. The hub's memory should be flat.
stores: cluster
nodes: 1
phases:
  - { kind: ramp, clients: 1000, seconds: 10 }
  - { kind: soak, seconds: 600, document_seconds: 30 }
