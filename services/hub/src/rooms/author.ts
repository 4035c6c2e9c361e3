/** One connection to a document, or one REST call. */
export interface Author {
  /** The verified subject, if there is access control. */
  readonly user?: string | undefined;
  /** With no access control, the name in its presence. Nobody has verified it. */
  name?: string | undefined;
  /** The id of its socket. A REST call has none. */
  readonly connection?: string;
  connected?: boolean;
  /** Client ids of others that it has continued without harm, as a client that relays their edits does. */
  cleared?: Set<number>;
}
