# Ten minutes of documents that come and go. The hub's memory should be flat.
stores: postgres
phases:
  - { kind: ramp, clients: 1000, seconds: 10 }
  - { kind: soak, seconds: 600, document_seconds: 30 }
