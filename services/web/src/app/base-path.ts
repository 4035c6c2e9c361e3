/** The hub's BASE_PATH: empty, or a path such as /collab. One build serves them all, so it is read off this script's URL. */
export const BASE_PATH = new URL(import.meta.url).pathname.replace(/\/assets\/[^/]+$/, '');

/** y-weft-client removes a final `/ws` from its URL. We add one, so that a base path that itself ends in `/ws` stays whole. */
export const HUB_URL = `${BASE_PATH}/ws`;

/** Starts the name of every key, database and cache, so that two hubs on one origin share none. */
export const STORAGE_PREFIX = `weft${BASE_PATH}:`;
