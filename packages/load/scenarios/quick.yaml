# A smoke test.
phases:
  - { kind: ramp, clients: 100, seconds: 2 }
  - { kind: hold, seconds: 5 }
  - { kind: hold, seconds: 2, fault: reconnect-storm }
