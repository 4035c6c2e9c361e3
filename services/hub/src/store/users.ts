// A user's id may be any text, but Postgres's `text` holds neither U+0000 nor half a surrogate pair. So ids are stored
// as JSON.

export const asJson = (text: string | null | undefined): string | null =>
  typeof text === 'string' ? JSON.stringify(text) : null;

export const encodeUsers = (users: Iterable<string | undefined>): string[] =>
  [...users].flatMap((user) => asJson(user) ?? []);
export const decodeUser = (user: string | null): string | undefined => (user ? JSON.parse(user) : undefined);
export const decodeUsers = (users: readonly string[]): string[] =>
  users.map((user): string => JSON.parse(user)).sort();

/** SQL for the users of both arrays. */
export const union = (a: string, b: string): string => `array(select distinct unnest(${a} || ${b}))`;
