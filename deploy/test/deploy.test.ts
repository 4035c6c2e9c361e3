import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, readdirSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { systemEnv } from '@weft/testbed/servers/child';
import { startCluster } from '@weft/testbed/servers/cluster';
import { startNginx } from '@weft/testbed/servers/nginx';
import { freePort } from '@weft/testbed/servers/ports';
import { describe, expect, onTestFinished, test } from 'vitest';
import { editor, socket, writing } from '../../services/hub/test/support/clients.ts';
import { workload } from '../../services/hub/test/support/cluster.ts';
import { raw, refused } from '../../services/hub/test/support/http.ts';
import { newFolder, reach } from '../../services/hub/test/support/hub.ts';

const MIB = 1024 * 1024;

/** With ALLOW_ANONYMOUS, as in compose: the hubs then refuse no host name themselves. */
async function deployed(options = {}) {
  const cluster = await startCluster({ env: { ALLOW_ANONYMOUS: 'true' }, ...options });
  onTestFinished(cluster.remove);
  const nodes = cluster.hubs.map((hub) => reach(hub.url));
  const sockets = (index) => nodes[index].metric('ws_active_connections');
  return { ...cluster, front: reach(cluster.url), nodes, sockets };
}

async function listening(handle) {
  const server = createServer(handle).listen(await freePort(), '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  return server.address().port;
}

/** A stand-in for a hub, which answers with what reached it. */
const mirror = (status = 200) =>
  listening(async (request, response) => {
    let size = 0;
    for await (const chunk of request) size += chunk.length;
    response.writeHead(status).end(JSON.stringify({ url: request.url, headers: request.headers, size }));
  });

async function nginx(ports, options) {
  const started = await startNginx(await Promise.all(ports), options);
  onTestFinished(started.remove);
  return { ...started, ...reach(started.url) };
}

describe('the cluster behind nginx', () => {
  test('serves editors on both hubs, and REST, with ids as they were written', async () => {
    const { front, nodes, sockets } = await deployed();
    const id = 'team//a b%2F?é';
    const left = await editor(front, encodeURIComponent(id));
    const right = await editor(front, encodeURIComponent(id));
    expect([await sockets(0), await sockets(1)]).toEqual([1, 1]);
    left.type('Hello');
    await right.sees('Hello');
    for (const node of [front, ...nodes]) expect(await node.text(id)).toBe('Hello');

    const large = 'x'.repeat(3 * MIB);
    const longest = '𝄞'.repeat(255);
    expect((await front.request('POST', '/api/documents', { body: { id: longest } })).status).toBe(201);
    expect((await front.put(longest, writing(large))).status).toBe(204);
    expect((await front.text(longest)) === large).toBe(true);
  });

  test('lets in its own pages, and none that has rebound a name', async () => {
    const { front, nodes } = await deployed({ hosts: 'weft.example other.example' });
    const page = (host, origin = `http://${host}`) => ({ headers: { host, origin } });
    const status = async (hub, from) => (await raw(hub, 'GET', '/api/documents', from)).status;
    for (const host of ['localhost:8080', '[::1]:8080', 'weft.example:8080', 'other.example']) {
      expect(await status(front, page(host)), host).toBe(200);
    }
    expect(await status(front, page('weft.example:8080', 'http://weft.example:9090'))).toBe(403);
    for (const host of ['rebound.example:8080', 'localhost.rebound.example']) {
      expect(await status(nodes[0], page(host))).toBe(200);
      expect(await status(front, page(host)), host).toBe(403);
      await expect(socket(front, 'notes', page(host))).rejects.toThrow('403');
    }
  });

  test.each([
    ['a rolling restart', 'SIGTERM', 0, 1012],
    ['a kill of each hub in turn', 'SIGKILL', null, 1006],
  ])(
    'after %s, clients have resumed on the other hub and nothing is missing',
    async (_, signal, exit, close) => {
      const { front, nodes, hubs, startHub, sockets } = await deployed();
      const work = await workload([front, front]);
      await expect.poll(() => Promise.all([sockets(0), sockets(1)])).toEqual([1, 1]);

      for (const index of [0, 1]) {
        await work.crossing();
        expect(await work.mark(front)).toBe(true);
        const marking = work.mark(front);
        const stopping = hubs[index].stop(signal);
        for (let read = 0; read < 6; read++) expect(await work.missing(front)).toEqual([]);
        expect(await stopping).toBe(exit);
        await marking;
        await expect.poll(() => sockets(1 - index)).toBe(2);
        await work.crossing();
        expect([await work.mark(front), await work.mark(front)]).toEqual([true, true]);
        await startHub(index);
      }

      for (const { closes } of work.typists) expect(closes.map(([code]) => code)).toContain(close);
      const typed = await work.finish();
      for (const node of nodes) {
        expect(await node.text('notes')).toBe('x'.repeat(typed));
        expect(await work.missing(node)).toEqual([]);
      }
    },
  );
});

describe('nginx', () => {
  test('passes on the path and the host untouched, and adds the address', async () => {
    const front = await nginx([mirror()]);
    const path = '/api/documents/a%2Fb%252F//state?token=a%2Bb';
    const headers = { host: 'localhost:1234', 'x-forwarded-for': '192.0.2.1' };
    expect(JSON.parse((await raw(front, 'GET', path, { headers })).body)).toMatchObject({
      url: path,
      headers: { host: 'localhost:1234', 'x-forwarded-for': '192.0.2.1, 127.0.0.1' },
    });
  });

  test('takes a body of 64 MiB to the hub that is up, and refuses a byte more', async () => {
    const front = await nginx([freePort(), mirror()]);
    expect((await (await front.put('large', new Uint8Array(64 * MIB))).json()).size).toBe(64 * MIB);
    await refused(front.put('large', new Uint8Array(64 * MIB + 1)), 413, 'TOO_LARGE', 'proxy');
  });

  test('tries the other hub after a 503, and gives up on neither', async () => {
    const [one, both] = [await nginx([mirror(503), mirror()]), await nginx([mirror(503), mirror(503)])];
    for (let round = 0; round < 4; round++) {
      expect((await one.put('notes', 'abc')).status).toBe(200);
      const answer = await both.put('notes', 'abc');
      expect([answer.status, (await answer.json()).size]).toEqual([503, 3]);
    }
  });

  test('does not send a POST twice', async () => {
    let seen = 0;
    const dying = () => listening((request) => ++seen && request.socket.destroy());
    const front = await nginx([dying(), dying()]);
    await refused(front.request('POST', '/api/documents', { body: {} }), 503, 'SERVICE_UNAVAILABLE');
    expect(seen).toBe(1);
  });

  test('logs no query string, even of a request that fails', async () => {
    const front = await nginx([freePort(), freePort()]);
    const headers = { referer: 'http://localhost/?token=hidden' };
    const answer = await front.request('GET', '/api/documents?token=hidden', { headers });
    expect([answer.status, answer.headers.get('retry-after')]).toEqual([503, '1']);
    await expect(socket(front, 'a%0A%22?token=hidden')).rejects.toThrow('503');
    expect((await raw(front, 'GET', '/../..?token=hidden')).status).toBe(400);

    const lines = () => readFileSync(front.accessLog, 'utf8').trim().split('\n');
    await expect.poll(lines).toHaveLength(3);
    const log = lines().join('\n');
    expect(log).toMatch(/GET "\/ws\/a%0A%22" 503 .* answers="502, 502"/);
    await front.remove();
    expect(log + front.output()).not.toContain('hidden');
  });
});

describe('npm run cluster', () => {
  function groupLives(leader) {
    try {
      return process.kill(-leader, 0);
    } catch (error) {
      return error.code !== 'ESRCH';
    }
  }

  /** In a process group of its own, as a terminal runs it. */
  function run(port, env = {}) {
    // A folder that the unprivileged Postgres can enter.
    const folder = newFolder();
    chmodSync(folder, 0o755);
    const child = spawn(process.execPath, ['--import', 'tsx', 'scripts/cluster.ts', '--port', String(port)], {
      detached: true,
      env: { ...systemEnv(), TMPDIR: folder, ...env },
    });
    onTestFinished(() => void child.kill('SIGKILL'));
    let output = '';
    for (const pipe of [child.stdout, child.stderr]) {
      pipe.on('data', (text) => {
        output += text;
      });
    }
    const closed = once(child, 'close');
    const folders = () => readdirSync(folder).filter((name) => name.startsWith('weft-'));
    return {
      output: () => output,
      lives: () => groupLives(child.pid),
      folders,
      interrupt: () => process.kill(-child.pid, 'SIGINT'),
      async ends(code) {
        expect((await closed)[0], output).toBe(code);
        await expect.poll(() => groupLives(child.pid)).toBe(false);
        expect(folders()).toEqual([]);
      },
    };
  }

  test('serves with the given settings, and Ctrl-C leaves no process and no data', async () => {
    const cluster = run(0, { AUTO_CREATE: 'false', REDIS_URL: `redis://127.0.0.1:${await freePort()}` });
    await expect.poll(cluster.output, { timeout: 90_000 }).toContain('It is not kept');
    expect(cluster.output()).toContain('REDIS_URL are not used');
    const front = reach(/listening on (\S+)/.exec(cluster.output())[1]);
    expect(await front.json('GET', '/health')).toMatchObject({ database: 'ok', redis: 'ok' });
    expect((await front.put('missing', writing('a'))).status).toBe(404);
    expect([cluster.lives(), cluster.folders().length > 0]).toEqual([true, true]);
    cluster.interrupt();
    await cluster.ends(0);
  });

  test('leaves nothing after a Ctrl-C while it starts', async () => {
    const cluster = run(0);
    await expect.poll(() => cluster.folders().join()).toContain('postgres');
    cluster.interrupt();
    await cluster.ends(0);
  });

  test('says what to do when the port is taken', async () => {
    const cluster = run(await mirror());
    await cluster.ends(1);
    expect(cluster.output()).toMatch(/^Cannot listen on .*already in use\. Take another port/);
  });
});
