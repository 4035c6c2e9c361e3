import { type Identity, WeftError, WeftRest } from 'y-weft-client';
import { recall, remember } from './storage.ts';

const KEY = 'weft:account';

export interface Account extends Identity {
  readonly token?: string | undefined;
}

export const token = (): string | undefined => recall<Account>(KEY)?.token;
export const rest = new WeftRest('/', { token });

/** All that this browser keeps for a user has a name that starts so, and is never read for another. */
export const cacheOf = ({ workspace, sub }: Identity): string => `weft:${JSON.stringify([workspace, sub])}`;

export async function signIn(given: string | undefined): Promise<Account> {
  const pasted = given?.replace(/^.*#token=|^\s*Bearer\s+|[^\w.-]/gs, '');
  return remember(KEY, { ...(await new WeftRest('/', { token: () => pasted }).me()), token: pasted });
}

/** By the token in the link, or else the one from before. While the hub is out of reach, the last user goes on. */
export async function resume(): Promise<Account> {
  const linked = new URLSearchParams(location.hash.slice(1)).get('token');
  if (linked) history.replaceState(null, '', location.pathname);
  const before = recall<Account>(KEY);
  try {
    return await signIn(linked ?? before?.token);
  } catch (error) {
    const unreachable = error instanceof WeftError && error.recoverable && error.code !== 'TOKEN_EXPIRED';
    if (before && !linked && unreachable) return before;
    throw error;
  }
}

export async function signOut(account: Account): Promise<void> {
  const own = (name = ''): boolean => name.startsWith(cacheOf(account));
  remember(KEY, null);
  try {
    for (const key of Object.keys(localStorage).filter(own)) localStorage.removeItem(key);
    for (const { name = '' } of await indexedDB.databases()) if (own(name)) indexedDB.deleteDatabase(name);
  } finally {
    location.assign('/');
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
