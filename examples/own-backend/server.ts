// One process and one port serve both the app and the hub.
import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import express from 'express';
import { hub } from './collab.ts';
import { routes } from './routes.ts';

const browserFile = (name: string): string => fileURLToPath(new URL(`browser/${name}`, import.meta.url));

// This stands in for your own front-end build.
const { outputFiles } = await build({
  entryPoints: [browserFile('editor.ts')],
  bundle: true,
  format: 'esm',
  minify: true,
  write: false,
});

const app = express();
// The hub takes what is under /collab. It comes before any body parser, because it reads bodies itself.
app.use(hub.handleRequest);
app.get('/editor.js', (_request, response) => response.type('js').send(outputFiles[0]?.text));
app.get('/style.css', (_request, response) => response.sendFile('style.css', { root: browserFile('') }));
app.use(routes);

// Loopback only, because the demo accounts have no passwords.
const server = app.listen(Number(process.env.PORT || 3000), '127.0.0.1');
server.on('upgrade', hub.handleUpgrade);
await once(server, 'listening');

for (const signal of ['SIGINT', 'SIGTERM']) {
  process.on(signal, () => hub.close().then(() => process.exit()));
}
console.log(`The example is at http://127.0.0.1:${(server.address() as AddressInfo).port}`);
