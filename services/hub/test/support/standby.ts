import { startPostgres } from '@weft/testbed/servers/postgres';
import { expect, onTestFinished } from 'vitest';
import { proxied, sql } from './hub.ts';

const portOf = ({ url }) => Number(new URL(url).port);

/** A Postgres that can fail over, again and again, to a streaming standby. All but the addresses mean the current primary. */
export async function replicated(settings) {
  let primary = await startPostgres(settings);
  let standby = null;
  const addresses = [];
  onTestFinished(() => Promise.all([primary.remove(), standby?.remove()]));

  return {
    get url() {
      return primary.url;
    },
    sql: (text, values) => sql(primary.url, text, values),
    stop: (signal) => primary.stop(signal),
    start: () => primary.start(),

    /** A fault proxy that always leads to the primary. */
    async address() {
      addresses.push(await proxied(primary.url));
      return addresses.at(-1);
    },

    /** Starts a standby that has all that was committed so far, and gets nothing more. */
    async lag() {
      const replication = await proxied(primary.url);
      standby = await primary.startStandby(replication.port);
      const [{ lsn }] = await sql(primary.url, 'select pg_current_wal_flush_lsn() as lsn');
      const replayed = () => sql(standby.url, 'select pg_last_wal_replay_lsn() >= $1 as done', [lsn]);
      await expect.poll(replayed).toEqual([{ done: true }]);
      await replication.close();
    },

    /** Promotes the standby, and moves the addresses in one instant. Before that, `meanwhile` gets the new primary's URL. */
    async failOver(meanwhile) {
      await standby.promote();
      await meanwhile?.(standby.url);
      const old = primary;
      [primary, standby] = [standby, null];
      for (const address of addresses) {
        address.retarget(portOf(primary));
        address.cut();
        address.heal();
      }
      await old.remove();
    },
  };
}
