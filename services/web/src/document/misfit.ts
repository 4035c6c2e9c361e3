/** Why a view cannot show a document without harming it. */
export interface Misfit {
  /** A whole sentence, for the user. */
  readonly why: string;
  /** Makes the document fit by adding empty nodes. It runs only when the user asks for it. */
  readonly repair?: (() => void) | undefined;
}

/** A name that came from a document, ready to stand in a sentence. */
export const quoted = (name: string): string => `“${name.length > 40 ? `${name.slice(0, 40)}…` : name}”`;
