import type { Sql } from './database.ts';

/**
 * SQL that identifies one run of one Postgres server. The value changes at every failover, however quick, and at every
 * restart. Unlike Postgres's own timeline id, any role can read it, on a standby too.
 */
export const SERVER = 'extract(epoch from pg_postmaster_start_time())::text';

/** A stretch of time in which the database has lost no commit. Each is one object, so compare them with `===`. */
export interface Timeline {
  /** The value of `SERVER`. */
  readonly server: string;
}

/** How many numbers to skip: more than a standby is likely to have missed. */
const SKIPPED = { nodeNumbers: 1000, eventPositions: 1_000_000 };

/**
 * Call this before taking a node number or an event position. The first call on a new server moves both sequences past
 * the numbers that the previous server may have handed out. Other calls change nothing.
 */
export async function skipLostNumbers(sql: Sql): Promise<void> {
  await sql.query(
    `update weft.installation set server_started_at = pg_postmaster_start_time()
     where server_started_at <> pg_postmaster_start_time()
     returning setval('weft.node_numbers', nextval('weft.node_numbers') % 2000000000 + ${SKIPPED.nodeNumbers}),
       setval('weft.event_positions', nextval('weft.event_positions') + ${SKIPPED.eventPositions})`,
  );
}
