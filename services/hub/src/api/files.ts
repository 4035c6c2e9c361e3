import { readdirSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import { type Handler, Hono } from 'hono';
import { getMimeType } from 'hono/utils/mime';
import { packageFile } from '../package-files.ts';
import { takesGzip } from './request.ts';

/** Editors and drag libraries set styles inline. Images may be anywhere, as users link to them. */
const POLICY = `default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: https:; object-src 'none'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'`;

const readBuilt = (path: string): Promise<Buffer> => readFile(packageFile('dist', path));

/** Serves a file of the build, or whatever `read` returns instead. The path's extension decides the content type. */
export function file(
  path: string,
  cacheControl: string,
  read: (path: string) => Promise<Buffer | string> = readBuilt,
): Handler {
  let packed: Buffer | undefined;
  return async ({ req }) => {
    const headers = new Headers({
      'Content-Type': getMimeType(path) ?? 'text/plain; charset=utf-8',
      'Cache-Control': cacheControl,
      'Content-Security-Policy': POLICY,
      'Referrer-Policy': 'same-origin',
      Vary: 'Accept-Encoding',
    });
    if (!takesGzip(req.header('accept-encoding'))) return new Response(await read(path), { headers });
    packed ??= await promisify(gzip)(await read(path));
    headers.set('Content-Encoding', 'gzip');
    return new Response(packed, { headers });
  };
}

/** Serves the web app. Every page is the same HTML file, which gets its data from the API. */
export function webApp(basePath: string): Hono {
  // The build names its assets relative to the page, but the page is served at several depths.
  const page = file('web/index.html', 'no-cache', async (path) =>
    String(await readBuilt(path)).replaceAll('"./assets/', `"${basePath}/assets/`),
  );
  const app = new Hono();
  app.get('/', (context, next) => {
    const { pathname, search } = new URL(context.req.url);
    // The service worker's scope is /collab/, so /collab could not be reloaded offline. Api adds the base path.
    return pathname === basePath ? context.redirect(`/${search}`) : page(context, next);
  });
  app.on('GET', ['/documents/*', '/console'], page);
  app.get('/offline.js', file('web/offline.js', 'no-cache'));
  for (const name of readdirSync(packageFile('dist', 'web', 'assets'))) {
    app.get(`/assets/${name}`, file(`web/assets/${name}`, 'max-age=31536000, immutable'));
  }
  return app;
}
