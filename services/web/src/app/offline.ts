/** Keeps the page, and each script that it comes to load, for the service worker to serve offline. */
export async function keepShell(): Promise<void> {
  await navigator.serviceWorker.register('/offline.js');
  // Each build has a cache of its own.
  const name = `weft:${import.meta.url}`;
  const cache = await caches.open(name);
  const seen = new Set<string>();
  const keep = async (url: string): Promise<void> => {
    if (seen.has(url)) return;
    seen.add(url);
    if (!(await cache.match(url, { ignoreVary: true }))) await cache.add(url);
  };
  new PerformanceObserver((loads) => {
    for (const { name: url } of loads.getEntries()) {
      if (url.startsWith(`${location.origin}/assets/`)) keep(url).catch(() => {});
    }
  }).observe({ type: 'resource', buffered: true });
  await keep('/');
  for (const other of await caches.keys())
    if (other !== name && other.startsWith('weft:')) await caches.delete(other);
}
