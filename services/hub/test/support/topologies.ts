import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Child, startChild, tempFolder } from '@weft/testbed/servers/child';
import { freePort } from '@weft/testbed/servers/ports';
import { Redis } from 'ioredis';

/** Each has characters that a URL must escape. */
export const PASSWORD = 'hush/@:%word';
export const SENTINEL_PASSWORD = 'hush+&sentinel';
const LOGIN = `:${encodeURIComponent(PASSWORD)}@`;

/** An authority, and the certificate that it gave to 127.0.0.1. */
export function certificates() {
  const { path, remove } = tempFolder('tls');
  const make = (name, ...more) => {
    const request = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=${name}`;
    const files = ['-keyout', `${name}.key`, '-out', `${name}.crt`];
    execFileSync('openssl', [...request.split(' '), ...files, ...more], { cwd: path, stdio: 'pipe' });
  };
  make('ca');
  make('redis', '-CA', 'ca.crt', '-CAkey', 'ca.key', '-addext', 'subjectAltName=IP:127.0.0.1');
  return { ca: join(path, 'ca.crt'), cert: join(path, 'redis.crt'), key: join(path, 'redis.key'), remove };
}

/** `expect.poll` does not work in a hook. */
export async function until(what, holds) {
  for (const end = Date.now() + 30_000; !(await holds()); await sleep(50)) {
    if (Date.now() > end) throw new Error(`Waited 30 s for ${what}.`);
  }
}

async function server(tls, lines = [], { password = PASSWORD, args = [] } = {}) {
  const folder = tempFolder('redis');
  const port = await freePort();
  const listening = tls
    ? `port 0\ntls-port ${port}\ntls-cert-file ${tls.cert}\ntls-key-file ${tls.key}\ntls-ca-cert-file ${tls.ca}
       tls-auth-clients no\ntls-replication yes\ntls-cluster yes`
    : `port ${port}`;
  const common = `bind 127.0.0.1\nsave ""\nrepl-diskless-sync-delay 0\nrequirepass ${password}\nmasterauth ${password}`;
  writeFileSync(join(folder.path, 'redis.conf'), [listening, common, ...lines].join('\n'));
  let child: Child;
  const start = async () => {
    const ready = /ready to accept connections|\+monitor/i;
    child = await startChild('redis-server', ['redis.conf', ...args], {
      name: 'Redis',
      ready,
      cwd: folder.path,
    });
  };
  await start();
  return {
    port,
    start,
    kill: () => child.stop('SIGKILL'),
    remove: () => child.stop('SIGKILL').then(folder.remove),
    async call(...command) {
      const client = new Redis({
        host: '127.0.0.1',
        port,
        password,
        protocol: 2,
        tls: tls && { ca: readFileSync(tls.ca) },
      });
      return client.call(...command).finally(() => client.disconnect());
    },
  };
}

const replicating = (replica) =>
  until('a replica to sync', async () => (await replica.call('info')).includes('master_link_status:up'));

function topology(url, masters, others, more = {}) {
  const all = [...masters, ...others];
  const each = (action) => () => Promise.all(all.map((member) => member[action]()));
  return { url, masters, kill: each('kill'), start: each('start'), remove: each('remove'), ...more };
}

const scheme = (tls) => (tls ? 'rediss' : 'redis');
const hosts = (servers) => servers.map(({ port }) => `127.0.0.1:${port}`).join(',');

/** Each starts real servers with passwords, and with TLS if it is given certificates. */
export const TOPOLOGIES = {
  async standalone(tls) {
    const master = await server(tls);
    return topology(`${scheme(tls)}://${LOGIN}${hosts([master])}`, [master], []);
  },

  async sentinel(tls) {
    const master = await server(tls);
    const replica = await server(tls, [`replicaof 127.0.0.1 ${master.port}`]);
    await replicating(replica);
    const watching = [
      `sentinel monitor main 127.0.0.1 ${master.port} 1`,
      `sentinel auth-pass main ${PASSWORD}`,
      'sentinel down-after-milliseconds main 1000',
      'sentinel failover-timeout main 2000',
    ];
    const sentinel = await server(tls, watching, { password: SENTINEL_PASSWORD, args: ['--sentinel'] });
    const query = `sentinelPassword=${encodeURIComponent(SENTINEL_PASSWORD)}`;
    const url = `${scheme(tls)}+sentinel://${LOGIN}${hosts([sentinel])}/main?${query}`;
    return topology(url, [master], [replica, sentinel], { replica, sentinel });
  },

  /** Three masters, and a replica of the first. */
  async cluster(tls) {
    const buses = [await freePort(), await freePort(), await freePort(), await freePort()];
    const settings = [
      'cluster-enabled yes',
      'cluster-node-timeout 1000',
      'cluster-replica-validity-factor 0',
    ];
    const all = await Promise.all(buses.map((bus) => server(tls, [...settings, `cluster-port ${bus}`])));
    const [replica, ...masters] = all;
    for (const [index, master] of masters.entries()) {
      await master.call('cluster', 'set-config-epoch', index + 1);
      await master.call('cluster', 'addslotsrange', index * 5462, Math.min(index * 5462 + 5461, 16383));
      await master.call('cluster', 'meet', '127.0.0.1', replica.port, buses[0]);
    }
    const allSay = (command, pattern) =>
      until(`the cluster to say ${pattern}`, async () =>
        (await Promise.all(all.map((member) => member.call('cluster', command)))).every((text) =>
          pattern.test(text),
        ),
      );
    await allSay('info', /cluster_state:ok/);
    await replica.call('cluster', 'replicate', await masters[0].call('cluster', 'myid'));
    await Promise.all([replicating(replica), allSay('nodes', /slave/)]);
    return topology(`${scheme(tls)}+cluster://${LOGIN}${hosts(masters.slice(0, 2))}`, masters, [replica], {
      replica,
    });
  },
};
