/** The source of a write: one session, or one REST call. */
export interface Author {
  /** The verified subject, if there is access control. */
  readonly user?: string | undefined;
  /** With no access control, the name in the client's awareness state. Nobody has verified it. */
  name?: string | undefined;
  /** The id of the connection. A REST call has none. */
  readonly connection?: string;
  connected?: boolean;
  /** Other authors' client ids under which this author has passed a trial, as a client that relays their edits does. */
  cleared?: Set<number>;
}
