// The callback types for an app that embeds the hub. This file imports only files of public types, so that they stand
// alone.
import type { Authenticate, Claims, Refusal } from '../access/claims.ts';
import type { HubEvent } from '../store/hub-event.ts';

export interface LoadRequest {
  readonly workspace: string;
  readonly document: string;
  /** The claims of the caller who opens the document, including any custom claims from its token or `authenticate`. */
  readonly claims: Partial<Claims> & Readonly<Record<string, unknown>>;
}

/** The content of one root, for the hub to turn into Yjs. */
export type Seed = {
  readonly root: string;
  readonly editor?: 'tiptap' | 'prosemirror' | 'milkdown' | 'blocknote' | undefined;
} & ({ readonly markdown: string } | { readonly json: unknown } | { readonly text: string });

type Loaded = Uint8Array | Seed | Refusal | null | undefined;

/**
 * Returns a Yjs update or a seed. Return an empty Uint8Array for an empty document, and null or undefined if there is
 * no such document. If the callback throws, the client is told to try again.
 */
export type Load = (request: LoadRequest) => Loaded | Promise<Loaded>;

export interface Hooks {
  /** Decides who a caller is, in place of the hub's own check of tokens. */
  readonly authenticate?: Authenticate | undefined;
  /** Called for a document that the hub has never had. */
  readonly load?: Load | undefined;
  /** Called at least once for each event. If it throws, it is called again later with the same event. */
  readonly onEvent?: ((event: HubEvent) => unknown) | undefined;
}
