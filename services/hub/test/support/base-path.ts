import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { startChild } from '@weft/testbed/servers/child';
import { freePort } from '@weft/testbed/servers/ports';
import { onTestFinished } from 'vitest';
import { packageFile } from '../../src/package-files.ts';
import { example } from './examples.ts';
import { newDatabase, newFolder, reach } from './hub.ts';

/** Runs the Express example of docs/deploy.md, with the hub mounted as `mount` says. The app answers all else itself. */
export async function insideExpress(mount = 'app.use(hub.handleRequest)', options = {}) {
  const settings = JSON.stringify({ databaseUrl: await newDatabase(), logLevel: 'silent', ...options });
  const file = example('docs/deploy.md', 'express()', (code) =>
    code
      .replace('createHub({', `createHub({ ...${settings},`)
      .replace('app.use(hub.handleRequest)', mount)
      .replace('listen(3000', "listen(0, '127.0.0.1'")
      .replace('socket.destroy()', "socket.end('HTTP/1.1 418 Mine\\r\\n\\r\\n')")
      .concat('export { app, hub, server };'),
  );
  const { app, hub, server } = await import(file);
  onTestFinished(async () => {
    await hub.close();
    server.close().closeAllConnections();
  });
  app.use((request, response) => response.type('html').send(`The host has ${request.url}`));
  if (!server.listening) await once(server, 'listening');
  const origin = `http://127.0.0.1:${server.address().port}`;
  return { ...reach(`${origin}/collab`), origin };
}

/** Runs nginx with the `location` of docs/deploy.md for each hub. Gives its origin. */
export async function behindNginx(...hubs) {
  const [, location] = /^```nginx\n(.*?)^```$/ms.exec(readFileSync(packageFile('docs/deploy.md'), 'utf8'));
  const locations = hubs
    .map(({ url }) => new URL(url))
    .map(({ origin, pathname }) =>
      location.replace('/collab/', pathname.replace(/\/?$/, '/')).replace('http://127.0.0.1:8080', origin),
    );
  const [folder, address] = [newFolder(), `127.0.0.1:${await freePort()}`];
  const temporary = ['client_body', 'proxy', 'fastcgi', 'scgi', 'uwsgi'].map(
    (name) => `${name}_temp_path ${name};`,
  );
  writeFileSync(
    join(folder, 'nginx.conf'),
    `daemon off; pid nginx.pid; error_log stderr notice; events {}
     http { access_log off; proxy_max_temp_file_size 0; ${temporary.join(' ')}
       server { listen ${address}; ${locations.join('')} } }`,
  );
  const nginx = await startChild('nginx', ['-p', folder, '-c', 'nginx.conf'], {
    name: 'nginx',
    ready: /start worker process \d+/,
    // SIGKILL would leave the workers running.
    killSignal: 'SIGTERM',
    env: { PATH: `${process.env.PATH}${delimiter}/usr/sbin` },
  });
  onTestFinished(() => nginx.stop());
  return `http://${address}`;
}
