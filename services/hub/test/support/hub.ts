import { randomBytes } from 'node:crypto';
import { cpSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { startProxy } from '@weft/testbed/servers/fault-proxy';
import { startHub } from '@weft/testbed/servers/hub-process';
import pg from 'pg';
import { inject, onTestFinished } from 'vitest';
import * as Y from 'yjs';
import { createHub } from '../../src/index.ts';

export const TRANSPORTS = ['uws', 'ws'];

const pools = new Map();

/** Links are kept for a moment, because tests poll, and each new one is a process. */
export async function sql(url, text, values = []) {
  if (!pools.has(url)) {
    const pool = new pg.Pool({ connectionString: url, idleTimeoutMillis: 1000, allowExitOnIdle: true });
    pools.set(
      url,
      pool.on('error', () => {}),
    );
  }
  return (await pools.get(url).query(text, values)).rows;
}

/** The URL of an empty database. */
export async function newDatabase() {
  const name = `test_${randomBytes(6).toString('hex')}`;
  await sql(inject('postgresUrl'), `create database ${name}`);
  return inject('postgresUrl').replace(/\w+$/, name);
}

export function newFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'weft-test-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** A folder with an empty embedded database. */
export function newDataDir() {
  const folder = newFolder();
  cpSync(join(inject('dataDir'), 'postgres'), join(folder, 'postgres'), { recursive: true });
  return folder;
}

/** A fault proxy in front of a server. Its `url` leads through it. */
export async function proxied(target) {
  const url = new URL(target);
  const proxy = await startProxy(Number(url.port));
  onTestFinished(() => proxy.close());
  url.port = proxy.port;
  return { ...proxy, url: url.href.replace(/\/$/, '') };
}

/** Calls on the hub at a URL, with a token if there is one. */
export function reach(url, token) {
  const request = (method, path, { body, headers: own } = {}) => {
    const headers = { ...(token && { Authorization: `Bearer ${token}` }), ...own };
    const plain = body === undefined || typeof body === 'string' || body instanceof Uint8Array;
    return fetch(url + path, { method, headers, body: plain ? body : JSON.stringify(body) });
  };
  const pathOf = (id) => `/api/documents/${encodeURIComponent(id)}`;
  const json = async (method, path, body) => (await request(method, path, { body })).json();
  const doc = async (id) => {
    const response = await request('GET', `${pathOf(id)}/state`);
    if (!response.ok) throw new Error(`${response.status}: ${await response.text()}`);
    const doc = new Y.Doc();
    Y.applyUpdate(doc, new Uint8Array(await response.arrayBuffer()));
    return doc;
  };
  return {
    url,
    token,
    ws: `${url.replace('http', 'ws')}/ws`,
    request,
    json,
    doc,
    text: async (id) => (await doc(id)).getText('text').toString(),
    put: (id, body, headers) => request('PUT', `${pathOf(id)}/state`, { body, headers }),
    metadata: async (id) => (await json('GET', pathOf(id))).data,
    async metric(name) {
      const lines = (await (await request('GET', '/metrics')).text()).split('\n');
      return Number(lines.find((line) => line.startsWith(`${name} `))?.split(' ')[1] ?? 0);
    },
  };
}

/** A hub in this process, on a new database unless the options name one. It is closed when the test ends. */
export async function hub(options = {}) {
  const databaseUrl = options.dataDir ? undefined : (options.databaseUrl ?? (await newDatabase()));
  const created = await createHub({ port: 0, logLevel: 'silent', ...options, databaseUrl });
  onTestFinished(() => created.close());
  const { url } = await created.listen();
  return {
    ...reach(url),
    databaseUrl,
    close: created.close,
    sql: (text, values) => sql(databaseUrl, text, values),
  };
}

/** A hub in a process of its own, from the build or from `cli`. It is killed when the test ends. */
export async function hubProcess(env, cli) {
  const child = await startHub(env, undefined, cli);
  onTestFinished(() => child.stop('SIGKILL'));
  return { ...reach(child.url), pid: child.pid, output: child.output, stop: child.stop };
}
