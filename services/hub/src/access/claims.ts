// What an app that embeds the hub sees of access control. It imports nothing, so that its types stand alone.

/** Each may do all that those before it may. */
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
  /** Ids; a trailing `*` makes a prefix. Without it, the whole workspace. */
  readonly docs?: readonly string[] | undefined;
}

/** What an embedding app gets to decide by. */
export interface Credentials {
  /** From `Authorization: Bearer`, a socket's `?token=`, or the multiplexed protocol's auth message. */
  readonly token: string | undefined;
  /** By their names in lower case. */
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

/** Gives nothing to refuse for good. If it throws, the client is told to try again. */
export type Authenticate = (credentials: Credentials) => Answer | Promise<Answer>;
