import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { connect } from 'node:net';
import pg from 'pg';
import { expect, onTestFinished, test } from 'vitest';
import { startChild } from '../src/servers/child.ts';
import { startPostgres } from '../src/servers/postgres.ts';
import { startRedis } from '../src/servers/redis.ts';

async function query(url, sql) {
  const client = new pg.Client(url);
  await client.connect();
  return (await client.query(sql).finally(() => client.end())).rows;
}

async function ask(port, command) {
  const socket = connect(port, '127.0.0.1');
  socket.write(`${command}\r\n`);
  const [answer] = await once(socket, 'data').finally(() => socket.destroy());
  return String(answer);
}

test('Postgres keeps its port and data over a restart', { timeout: 60_000 }, async () => {
  const postgres = await startPostgres();
  onTestFinished(postgres.remove);
  const [url, other] = await Promise.all([postgres.createDatabase(), postgres.createDatabase()]);
  await query(url, "CREATE TABLE kept AS SELECT lower('É') AS word, current_setting('fsync') AS fsync");
  const { pid } = postgres;
  await postgres.stop();
  await expect(query(url, 'SELECT 1')).rejects.toThrow('ECONNREFUSED');
  await postgres.start();
  expect(postgres.pid).not.toBe(pid);
  expect(await query(url, 'TABLE kept')).toEqual([{ word: 'é', fsync: 'on' }]);
  await expect(query(other, 'TABLE kept')).rejects.toThrow('does not exist');
});

test.each([
  ['forgets its data', [], '$-1\r\n'],
  ['keeps its data if told to', ['--appendonly', 'yes', '--appendfsync', 'always'], '$1\r\nb\r\n'],
])('a killed Redis %s', async (_, args, answer) => {
  const redis = await startRedis(args);
  onTestFinished(redis.remove);
  await ask(redis.port, 'SET a b');
  await redis.stop('SIGKILL');
  await redis.start();
  expect(await ask(redis.port, 'GET a')).toBe(answer);
});

test('a server that exits before it is ready is reported with its output', async () => {
  const script = 'console.error("no such setting"); process.exit(3)';
  await expect(startChild(process.execPath, ['-e', script], { name: 'It', ready: /ready/ })).rejects.toThrow(
    'It exited with 3 before it was ready.\nno such setting',
  );
});

test('a server ends when its parent does', { timeout: 30_000 }, async () => {
  const script = `
    const { startRedis } = await import(${JSON.stringify(new URL('../src/servers/redis.ts', import.meta.url))});
    console.log(String((await startRedis()).port));`;
  const parent = spawn(process.execPath, ['--import', 'tsx', '--input-type=module', '-e', script]);
  const [[port], [code]] = await Promise.all([once(parent.stdout, 'data'), once(parent, 'exit')]);
  expect(code).toBe(0);
  await expect.poll(() => ask(Number(port), 'PING').catch((error) => error.code)).toBe('ECONNREFUSED');
});
