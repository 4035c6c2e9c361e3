import { type Identity, WeftError, WeftRest } from 'y-weft-client';
import { BASE_PATH, HUB_URL, STORAGE_PREFIX } from './base-path.ts';
import { recall, remember } from './storage.ts';

const KEY = `${STORAGE_PREFIX}account`;

export interface Account extends Identity {
  readonly token?: string | undefined;
}

/** The timeout is short, so that a network that never answers soon counts as offline. */
const restWith = (token: () => string | undefined): WeftRest =>
  new WeftRest(HUB_URL, { token, timeoutMs: 12_000 });

/** The user whose documents this page shows. If another user signs in, the page reloads. */
let owner: string | undefined;

/** The token of this page's user. It throws if another user has signed in since, in another tab. */
export function token(): string | undefined {
  const stored = recall<Account>(KEY);
  owner ??= stored && cacheOf(stored);
  if (!stored || cacheOf(stored) !== owner) throw new Error('The user has changed.');
  return stored.token;
}

export const rest = restWith(token);

/**
 * Asks the hub who we are, and throws if that is not this account. With an app's own login, a cookie names the user,
 * and can change without this page being told. Edits must not then be sent, or they would count as the new user's.
 */
export async function confirmUser(account: Identity): Promise<Identity> {
  const identity = await rest.me();
  if (cacheOf(identity) === cacheOf(account)) return identity;
  location.reload();
  throw new Error('The user has changed.');
}

/** The prefix of every key and database that this browser keeps for a user. They are never read for another user. */
export const cacheOf = ({ workspace, sub }: Identity): string =>
  STORAGE_PREFIX + JSON.stringify([workspace, sub]);

export async function signIn(given: string | undefined): Promise<Account> {
  const pasted = given?.replace(/^.*#token=|^\s*Bearer\s+|[^\w.-]/gs, '');
  return remember(KEY, { ...(await restWith(() => pasted).me()), token: pasted });
}

/** Signs in with the token in the link, or else with the stored one. If the hub cannot be reached, the last user stays signed in. */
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
    // The token stays in the link until the hub has answered, so that a reload can try it again.
    if (linked && answered) history.replaceState(null, '', location.pathname + location.search);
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

/** Reloads when another tab signs out or signs in as someone else, or when a link with a token is opened in this tab. */
export function reloadWhenUserChanges(account: Account): () => void {
  const watching = new AbortController();
  const check = (): void => {
    const now = recall<Account>(KEY);
    if (!now || cacheOf(now) !== cacheOf(account) || location.hash.includes('token=')) location.reload();
  };
  for (const event of ['storage', 'hashchange']) addEventListener(event, check, { signal: watching.signal });
  return () => watching.abort();
}
