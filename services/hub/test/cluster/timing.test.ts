import { expect, test } from 'vitest';
import * as t from '../../src/timing/cluster.ts';

test('T1: a command times out before its socket does', () => {
  expect(t.REDIS_DEADLINE_MS).toBeLessThan(t.SOCKET_SILENCE_MS);
});

test('T2: discovery has time to ask for the slots and to connect to the masters', () => {
  expect(t.REDIS_DEADLINE_MS + t.CONNECT_DEADLINE_MS).toBeLessThanOrEqual(t.DISCOVERY_DEADLINE_MS);
});

test('T3: an epoch outlasts the slowest heartbeat that succeeds', () => {
  expect(t.HEARTBEAT_MS + 2 * t.REDIS_DEADLINE_MS).toBeLessThan(t.EPOCH_TTL_MS);
});

test("T4: an epoch outlasts a join's wait for the fallback lease to end", () => {
  const wait = t.WITHDRAW_DEADLINE_MS + t.FALLBACK_LEASE_MS + t.FALLBACK_LEASE_MARGIN_MS;
  expect(wait + t.HEARTBEAT_MS).toBeLessThan(t.EPOCH_TTL_MS);
});

test('T5: a hub gets its own messages for as long as its epoch is alive', () => {
  expect(t.EPOCH_TTL_MS).toBeLessThan(t.OWN_FOLLOW_TTL_MS);
});

test('T6: a hub that renews on time is never near the end of its node lease', () => {
  expect(t.NODE_RENEWAL_MS + t.LEASE_CHECK_MS).toBeLessThan(t.NODE_LEASE_MS - t.NODE_LEASE_LOW_MS);
});

test('T7: the fallback lease outlasts a renewal that fails', () => {
  expect(2 * t.LEASE_CHECK_MS).toBeLessThan(t.FALLBACK_LEASE_MS);
});

test('T8: a reader waits long enough for the other hubs to notice a silent Redis and fall back', () => {
  const noticed = t.HEARTBEAT_MS + t.REDIS_DEADLINE_MS;
  expect(noticed + t.LEASE_CHECK_MS + t.WHOLE_RETRY_MS).toBeLessThan(t.WHOLE_WAIT_MS);
});
