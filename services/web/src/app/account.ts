import { type Identity, WeftError, WeftRest } from 'y-weft-client';
import { BASE_PATH, HUB_URL, STORAGE_PREFIX } from './base-path.ts';
import { recall, remember } from './storage.ts';

const KEY = `${STORAGE_PREFIX}account`;

export interface Account extends Identity {
  readonly token?: string | undefined;
}

/** Soon enough that a silent network is taken for none. */
const restWith = (token: () => string | undefined): WeftRest =>
  new WeftRest(HUB_URL, { token, timeoutMs: 12_000 });

/** Whose documents this page shows. It never changes: the page reloads first. */
let owner: string | undefined;

/** Never the token of another user, who may have signed in meanwhile. */
export function token(): string | undefined {
  const stored = recall<Account>(KEY);
  owner ??= stored && cacheOf(stored);
  if (!stored || cacheOf(stored) !== owner) throw new Error('The user has changed.');
  return stored.token;
}

export const rest = restWith(token);

/** All that this browser keeps for a user has a name that starts so, and is never read for another. */
export const cacheOf = ({ workspace, sub }: Identity): string =>
  STORAGE_PREFIX + JSON.stringify([workspace, sub]);

export async function signIn(given: string | undefined): Promise<Account> {
  const pasted = given?.replace(/^.*#token=|^\s*Bearer\s+|[^\w.-]/gs, '');
  return remember(KEY, { ...(await restWith(() => pasted).me()), token: pasted });
}

/** By the token in the link, or else the one from before. While the hub is out of reach, the last user goes on. */
export async function resume(): Promise<Account> {
  const linked = new URLSearchParams(location.hash.slice(1)).get('token');
  if (linked) remember(KEY, null);
  const before = recall<Account>(KEY);
  let answered = true;
  try {
    return await signIn(linked ?? before?.token);
  } catch (error) {
    answered = !(error instanceof WeftError && error.recoverable && error.code !== 'TOKEN_EXPIRED');
    if (before && !answered) return before;
    throw error;
  } finally {
    // Until then it stays in the link, for the reload.
    if (linked && answered) history.replaceState(null, '', location.pathname);
  }
}

export async function signOut(account: Account): Promise<void> {
  const own = (name = ''): boolean => name.startsWith(cacheOf(account));
  remember(KEY, null);
  try {
    for (const key of Object.keys(localStorage).filter(own)) localStorage.removeItem(key);
    for (const { name = '' } of await indexedDB.databases()) if (own(name)) indexedDB.deleteDatabase(name);
  } finally {
    location.assign(`${BASE_PATH}/`);
  }
}

/** Another tab has signed in as someone else, or out, or a link with a token was opened in this one. */
export function reloadWhenUserChanges(account: Account): () => void {
  const watching = new AbortController();
  const check = (): void => {
    const now = recall<Account>(KEY);
    if (!now || cacheOf(now) !== cacheOf(account) || location.hash.includes('token=')) location.reload();
  };
  for (const event of ['storage', 'hashchange']) addEventListener(event, check, { signal: watching.signal });
  return () => watching.abort();
}
