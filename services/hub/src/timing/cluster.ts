/**
 * Every duration of the protocol between a hub, Redis and Postgres. A hub shows that it is there in three ways:
 *
 *   epoch           in Redis: begins when the hub joins, and is kept alive by its heartbeat
 *   node lease      in Postgres (`alive_until`): the hub is running
 *   fallback lease  in Postgres (`spilled_until`): the hub does not use Redis, and Postgres has all its edits
 *
 * These inequalities must hold, and `cluster/timing.test.ts` checks each:
 *
 *   T1  REDIS_DEADLINE < SOCKET_SILENCE
 *       A command times out before its socket does, so a silent Redis is reported as silent.
 *   T2  REDIS_DEADLINE + CONNECT_DEADLINE <= DISCOVERY_DEADLINE
 *       Discovery has time to ask for the slots and then to connect to the masters.
 *   T3  HEARTBEAT + 2 * REDIS_DEADLINE < EPOCH_TTL
 *       An epoch outlasts the slowest heartbeat that succeeds: one exchange, and one wait for notices.
 *   T4  WITHDRAW_DEADLINE + FALLBACK_LEASE + FALLBACK_LEASE_MARGIN + HEARTBEAT < EPOCH_TTL
 *       An epoch outlasts a join's wait for the fallback lease to end, during which there is no heartbeat.
 *   T5  EPOCH_TTL < OWN_FOLLOW_TTL
 *       A hub whose epoch is alive still gets the messages that are addressed to it.
 *   T6  NODE_RENEWAL + LEASE_CHECK < NODE_LEASE - NODE_LEASE_LOW
 *       A hub that renews on time is never taken for dead, and never has to insert its holds again.
 *   T7  2 * LEASE_CHECK < FALLBACK_LEASE
 *       The fallback lease does not lapse between renewals, even if one fails.
 *   T8  HEARTBEAT + REDIS_DEADLINE + LEASE_CHECK + WHOLE_RETRY < WHOLE_WAIT
 *       When Redis goes silent, a reader waits long enough for the other hubs to notice and take a fallback lease.
 */

// Talking to Redis

/** How long Redis may take to answer a command, or to deliver a notice, before it counts as down. */
export const REDIS_DEADLINE_MS = 1500;
/** A large commit gets one more millisecond for each this many bytes, so that its size is not taken for silence. */
export const DEADLINE_BYTES_PER_MS = 10_000;
/** Connecting takes several round trips: TCP, TLS and the login. */
export const CONNECT_DEADLINE_MS = 2 * REDIS_DEADLINE_MS;
/** For finding all the masters of a Redis Cluster, and connecting to them. */
export const DISCOVERY_DEADLINE_MS = 3 * REDIS_DEADLINE_MS;
/** A stream may be large, so reading it may be slow. A read that receives nothing ends at `SOCKET_SILENCE_MS`. */
export const STREAM_READ_DEADLINE_MS = 20 * REDIS_DEADLINE_MS;
/** A socket that awaits an answer and receives nothing for this long is closed, so that a new one is opened. */
export const SOCKET_SILENCE_MS = 2 * REDIS_DEADLINE_MS;
/** The pause between attempts to connect. There is no backoff, because the fallback loads Postgres until one succeeds. */
export const RECONNECT_MS = 200;
/** How long a socket may take to close before it is destroyed. A silent server must not keep the process alive. */
export const DISCONNECT_MS = 100;

// The epoch

/** The pause between heartbeats, which are how an idle hub notices a loss. In fallback, the pause between joins. */
export const HEARTBEAT_MS = 250;
/** Redis forgets a hub this long after its last exchange, and then stops publishing to it. */
export const EPOCH_TTL_MS = 20_000;
/** The key by which a hub follows its own messages expires too, because no other hub would delete it. */
export const OWN_FOLLOW_TTL_MS = 2 * EPOCH_TTL_MS;

// The leases

/** How often a hub checks whether a renewal is due. In fallback, every check renews both leases. */
export const LEASE_CHECK_MS = 250;
/** A hub that has not renewed for this long counts as dead, and the others take over its documents. */
export const NODE_LEASE_MS = 10_000;
/** How often a hub that uses Redis renews its node lease. Several renewals in a row may fail without harm. */
export const NODE_RENEWAL_MS = 1000;
/** With less than this left at a renewal, the lease may have ended before the renewal committed. */
export const NODE_LEASE_LOW_MS = 3000;
/** The row of a dead hub is deleted this long after its lease ended. A missing row means dead too. */
export const DEAD_NODE_KEPT_MS = 60_000;
/** Short, because a hub that cannot reach Postgres must wait for this lease to end before it uses Redis again. */
export const FALLBACK_LEASE_MS = 3000;
/** The hub assumes that its fallback lease lasts this much longer, in case Postgres's clock runs slow. */
export const FALLBACK_LEASE_MARGIN_MS = 500;
/** How long a join waits for Postgres to withdraw the fallback lease, beyond the time that the lease has left. */
export const WITHDRAW_DEADLINE_MS = 250;
/** How long a stopping hub tries to end its epoch and its leases. If it fails, they expire. */
export const RESIGN_DEADLINE_MS = 1000;

// Reading a whole document

/** How long a read waits for every hub that has the document open to show where its edits are. Then it is refused. */
export const WHOLE_WAIT_MS = 2500;
/** The pause between that read's attempts, each of which queries Postgres and Redis. */
export const WHOLE_RETRY_MS = 100;
