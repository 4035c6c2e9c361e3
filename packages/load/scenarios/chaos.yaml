# Each fault in turn, on two hubs. The run waits for all to recover from one before the next.
stores: cluster
phases:
  - { kind: ramp, clients: 300, seconds: 3 }
  - { kind: hold, seconds: 5 }
  - { kind: hold, seconds: 5, fault: latency }
  - { kind: hold, seconds: 8, fault: partition }
  - { kind: hold, seconds: 5, fault: slow-readers }
  - { kind: hold, seconds: 5, fault: memory-pressure }
  - { kind: hold, seconds: 5, fault: kill-redis }
  - { kind: hold, seconds: 5, fault: kill-postgres }
  - { kind: hold, seconds: 5, fault: kill-node }
  - { kind: hold, seconds: 5, fault: reconnect-storm }
  - { kind: hold, seconds: 5 }
