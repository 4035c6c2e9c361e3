// Serves the app from its cache while the hub is out of reach. The page fills that cache: see app/offline.ts.

interface FetchEvent extends Event {
  readonly request: Request;
  respondWith(response: Promise<Response>): void;
}

const PATIENCE_MS = 4000;
// As in app/base-path.ts. This is a classic script, which cannot import what it shares with the page.
const BASE_PATH = location.pathname.replace(/\/offline\.js$/, '');
const STORAGE_PREFIX = `weft${BASE_PATH}:`;

/** Looks only in this hub's caches. Others on the origin belong to another hub, or to the app around this one. */
async function cached(request: RequestInfo): Promise<Response | undefined> {
  for (const cacheName of await caches.keys()) {
    if (!cacheName.startsWith(STORAGE_PREFIX)) continue;
    const response = await caches.match(request, { cacheName, ignoreVary: true });
    if (response) return response;
  }
  return undefined;
}

async function page(request: Request): Promise<Response> {
  const kept = await cached(`${BASE_PATH}/`);
  if (!kept) return fetch(request);
  const fresh = await fetch(request, { signal: AbortSignal.timeout(PATIENCE_MS) }).catch(() => kept);
  return fresh.status >= 500 ? kept : fresh;
}

async function asset(request: Request): Promise<Response> {
  return (await cached(request)) ?? fetch(request);
}

addEventListener('fetch', (event) => {
  const fetching = event as FetchEvent;
  const { origin, pathname } = new URL(fetching.request.url);
  if (origin !== location.origin || !pathname.startsWith(`${BASE_PATH}/`)) return;
  const path = pathname.slice(BASE_PATH.length);
  if (path.startsWith('/assets/')) fetching.respondWith(asset(fetching.request));
  else if (/^\/($|documents\/)/.test(path)) fetching.respondWith(page(fetching.request));
});
