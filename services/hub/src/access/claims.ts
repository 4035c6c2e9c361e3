// What an app that embeds the hub sees of access control. It imports nothing, so that its types stand alone.

/** Each role may do everything that the roles before it may. */
export const ROLES = ['viewer', 'editor', 'admin', 'operator'] as const;
export type Role = (typeof ROLES)[number];

/** What a token says, or what an embedding app answers in its place. */
export interface Claims {
  readonly sub: string;
  /** Seconds since 1970. A token must have it. */
  readonly exp?: number | undefined;
  readonly iat?: number | undefined;
  readonly jti?: string | undefined;
  readonly name?: string | undefined;
  readonly workspace?: string | undefined;
  readonly role?: Role | undefined;
  /** The documents that the caller may reach. A trailing `*` makes an id a prefix. If absent, the whole workspace. */
  readonly docs?: readonly string[] | undefined;
}

/** What an app's `authenticate` callback gets to identify a caller by. */
export interface Credentials {
  /** From `Authorization: Bearer`, a socket's `?token=`, or the multiplexed protocol's auth message. */
  readonly token: string | undefined;
  /** The request's headers, with names in lower case. */
  readonly headers: Readonly<Record<string, string | undefined>>;
  /** The path and the query. */
  readonly url: string;
  /** The id that is being opened. Absent on routes that name none, such as lists and search. */
  readonly document?: string;
}

/** A refusal whose socket is closed with a code of the app's own, from 4000 to 4999. */
export interface Refusal {
  readonly close: { readonly code: number; readonly reason?: string | undefined };
}

type Answer = Claims | Refusal | null | undefined;

/**
 * Return null or undefined to refuse the caller permanently. If the callback throws, the client is told to try again.
 */
export type Authenticate = (credentials: Credentials) => Answer | Promise<Answer>;
