import { BASE_PATH, STORAGE_PREFIX } from './base-path.ts';

/** Keeps the page, and each script that it comes to load, for the service worker to serve offline. */
export async function keepShell(): Promise<void> {
  // The worker's scope is its own folder, so it controls no page outside the base path.
  await navigator.serviceWorker.register(`${BASE_PATH}/offline.js`);
  // Each build has a cache of its own.
  const name = STORAGE_PREFIX + import.meta.url;
  const cache = await caches.open(name);
  const seen = new Set<string>();
  const keep = async (url: string): Promise<void> => {
    if (seen.has(url)) return;
    seen.add(url);
    if (!(await cache.match(url, { ignoreVary: true }))) await cache.add(url);
  };
  new PerformanceObserver((loads) => {
    for (const { name: url } of loads.getEntries()) {
      if (url.startsWith(`${location.origin}${BASE_PATH}/assets/`)) keep(url).catch(() => {});
    }
  }).observe({ type: 'resource', buffered: true });
  await keep(`${BASE_PATH}/`);
  for (const other of await caches.keys())
    if (other !== name && other.startsWith(STORAGE_PREFIX)) await caches.delete(other);
}
