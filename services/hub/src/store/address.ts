import type { DocumentId } from '@weft/protocol';

declare const generated: unique symbol;

/** The internal number of a document. It is never shown to users. */
export type DocumentKey = number & { readonly [generated]: true };

/** How users name a document. */
export interface Address {
  readonly workspace: string;
  readonly id: DocumentId;
}

export const sameAddress = (one: Address, other: Address): boolean =>
  one.workspace === other.workspace && one.id === other.id;

/** An address as one string, for the key of a map. */
export const nameOf = ({ workspace, id }: { workspace: string; id: string }): string => `${workspace}\0${id}`;
