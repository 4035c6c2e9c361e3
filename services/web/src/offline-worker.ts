// Serves the app from its cache while the hub is out of reach. The page fills that cache: see app/offline.ts.

interface FetchEvent extends Event {
  readonly request: Request;
  respondWith(response: Promise<Response>): void;
}

const PATIENCE_MS = 4000;

async function page(request: Request): Promise<Response> {
  const kept = await caches.match('/');
  if (!kept) return fetch(request);
  const fresh = await fetch(request, { signal: AbortSignal.timeout(PATIENCE_MS) }).catch(() => kept);
  return fresh.status >= 500 ? kept : fresh;
}

async function asset(request: Request): Promise<Response> {
  return (await caches.match(request, { ignoreVary: true })) ?? fetch(request);
}

addEventListener('fetch', (event) => {
  const fetching = event as FetchEvent;
  const { origin, pathname } = new URL(fetching.request.url);
  if (origin !== location.origin) return;
  if (pathname.startsWith('/assets/')) fetching.respondWith(asset(fetching.request));
  else if (/^\/($|documents\/)/.test(pathname)) fetching.respondWith(page(fetching.request));
});
