// Runs what docker-compose.yml does, from local binaries, until Ctrl-C.
import { tmpdir } from 'node:os';
import { startCluster } from '@weft/testbed/servers/cluster';
import { program } from 'commander';
import { readEnvFile } from '../services/hub/src/cli/env-file.ts';
import { readSettings, SETTINGS, variableOf } from '../services/hub/src/settings.ts';

const flags = program
  .name('npm run cluster --')
  .description('Starts Postgres, Redis, two hubs and nginx on loopback, with data that is not kept.')
  .option('--port <port>', 'port of nginx; 0 takes a free one (PORT, default 8080)')
  .parse()
  .opts();

/** The hubs' settings, from the environment and then `.env`. */
function givenSettings(): NodeJS.ProcessEnv {
  const file = readEnvFile('.env');
  const variables = Object.keys(SETTINGS).map(variableOf);
  const entries = variables.map((variable) => [variable, process.env[variable] || file[variable]]);
  return Object.fromEntries(entries.filter(([, value]) => value));
}

let stopping = false;
const stopped = new Promise<void>((resolve) => {
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) {
    process.on(signal, () => {
      stopping = true;
      resolve();
    });
  }
});
// The servers do not keep this process alive.
const alive = setInterval(() => {}, 60_000);

try {
  const { DATABASE_URL, REDIS_URL, ...env } = givenSettings();
  const { port, basePath } = readSettings(flags, env);
  if (DATABASE_URL || REDIS_URL)
    console.log('DATABASE_URL and REDIS_URL are not used: the cluster has its own.');
  const { url, nginx, postgres, redis, hubs, remove } = await startCluster({ port, env });
  const line = (name: string, server: { pid: number; url: string }): string =>
    `  ${name.padEnd(9)} pid ${String(server.pid).padEnd(8)} ${server.url}`;
  console.log(
    [
      `The Weft cluster is listening on ${url}${basePath}`,
      `${line('nginx', nginx)}, log in ${nginx.accessLog}`,
      ...hubs.map((hub, index) => line(`hub ${index + 1}`, hub)),
      line('Postgres', postgres),
      line('Redis', redis),
      `The data is in ${tmpdir()}, in weft-postgres-* and weft-redis-*. It is not kept: Ctrl-C deletes it.`,
    ].join('\n'),
  );
  await stopped;
  await remove();
} catch (error) {
  // Ctrl-C also reaches the servers that are starting.
  if (!stopping) {
    const { message } = error as Error;
    const taken = /bind\(\) to (\S+) failed \(\d+: (.*)\)/.exec(message);
    console.error(
      taken
        ? `Cannot listen on ${taken[1]}: ${taken[2]}. Take another port: npm run cluster -- --port 0`
        : message,
    );
    process.exitCode = 1;
  }
}
clearInterval(alive);
