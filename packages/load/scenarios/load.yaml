# A busy day, with a rush and a storm of reconnects.
phases:
  - { kind: ramp, clients: 1000, seconds: 10 }
  - { kind: hold, seconds: 20 }
  - { kind: spike, clients: 1500, seconds: 10 }
  - { kind: hold, seconds: 10, fault: reconnect-storm }
  - { kind: hold, seconds: 10 }
