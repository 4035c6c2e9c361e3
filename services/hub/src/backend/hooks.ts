// What an app that embeds the hub sees of its callbacks. It imports only such files, so that its types stand alone.
import type { Authenticate, Claims, Refusal } from '../access/claims.ts';
import type { HubEvent } from '../store/hub-event.ts';

export interface LoadRequest {
  readonly workspace: string;
  readonly document: string;
  /** Of the caller who opens the document, with any further ones that its token or `authenticate` gave. */
  readonly claims: Partial<Claims> & Readonly<Record<string, unknown>>;
}

/** The content of one root, for the hub to turn into Yjs. */
export type Seed = {
  readonly root: string;
  readonly editor?: 'tiptap' | 'prosemirror' | 'milkdown' | 'blocknote' | undefined;
} & ({ readonly markdown: string } | { readonly json: unknown } | { readonly text: string });

type Loaded = Uint8Array | Seed | Refusal | null | undefined;

/**
 * Gives a Yjs update or a seed; no bytes for an empty document; nothing if there is no such document.
 * If it throws, the client is told to try again.
 */
export type Load = (request: LoadRequest) => Loaded | Promise<Loaded>;

export interface Hooks {
  /** Decides who a caller is, in place of the hub's own check of tokens. */
  readonly authenticate?: Authenticate | undefined;
  /** Is asked for a document that the hub has never had. */
  readonly load?: Load | undefined;
  /** Gets each event at least once. If it throws, it gets that event again later. */
  readonly onEvent?: ((event: HubEvent) => unknown) | undefined;
}
