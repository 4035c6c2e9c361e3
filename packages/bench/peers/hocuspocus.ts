// Hocuspocus with its defaults, storing in Postgres and joined to Redis.
import { Database } from '@hocuspocus/extension-database';
import { Redis } from '@hocuspocus/extension-redis';
import { Server } from '@hocuspocus/server';
import pg from 'pg';

const pool = new pg.Pool({ connectionString: process.env.DATABASE_URL });
await pool.query('CREATE TABLE IF NOT EXISTS documents (name text PRIMARY KEY, state bytea NOT NULL)');
const redis = new URL(process.env.REDIS_URL ?? '');

const server = new Server({
  address: '127.0.0.1',
  port: 0,
  quiet: true,
  // Stock clients renew their awareness every 15 s. The benchmark's readers send nothing, and would be dropped.
  timeout: 60 * 60_000,
  extensions: [
    new Redis({ host: redis.hostname, port: Number(redis.port) }),
    new Database({
      async fetch({ documentName }) {
        const { rows } = await pool.query('SELECT state FROM documents WHERE name = $1', [documentName]);
        return rows[0]?.state ?? null;
      },
      async store({ documentName, state }) {
        await pool.query(
          'INSERT INTO documents VALUES ($1, $2) ON CONFLICT (name) DO UPDATE SET state = $2',
          [documentName, state],
        );
      },
    }),
  ],
});
await server.listen();
console.log(`Listening on ${server.address.port}`);
