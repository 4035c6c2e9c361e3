import { createContext, useContext } from 'react';
import type { WeftDocument } from 'y-weft-client';
import { fieldsOf, PALETTE, personOf } from '../app/people.ts';

/** A `user` as the hub gives it. Null means that the hub does not know the author. */
export type Author = string | null;

/** How a document's page shows authors, so that each looks the same in the text and in History. */
export interface Authors {
  nameOf(author: Author): string;
  /** Class names, for a colour and a style of underline. */
  lookOf(author: Author): string;
}

export const AuthorsContext = createContext<Authors | undefined>(undefined);
export const useAuthors = (): Authors => useContext(AuthorsContext) as Authors;

/** The number of underline styles in authorship.css. They help people who cannot tell the colours apart. */
const UNDERLINES = 5;

export function authorsOf(live: WeftDocument | undefined): Authors {
  const looks = new Map<string, { colour: number; underline: number }>();

  /** The colour of the author's cursor if no other author has it yet, and otherwise the least used. */
  function colourFor(author: string): number {
    const uses = PALETTE.map(
      (_, colour) => [...looks.values()].filter((look) => look.colour === colour).length,
    );
    const people = [...(live?.awareness.getStates().values() ?? [])].map((state) =>
      personOf(fieldsOf(state).user),
    );
    const cursor = PALETTE.indexOf(people.find(({ name }) => name === author)?.color ?? '');
    return uses[cursor] === 0 ? cursor : uses.indexOf(Math.min(...uses));
  }

  return {
    nameOf: (author) => author ?? 'Unknown author',
    lookOf(author) {
      if (author === null) return 'unknown';
      const look = looks.get(author) ?? { colour: colourFor(author), underline: looks.size % UNDERLINES };
      looks.set(author, look);
      return `colour-${look.colour} underline-${look.underline}`;
    },
  };
}

/** Offers "Undo this person's changes". */
export interface Reverting {
  mayRevert(author: string): boolean;
  /** Opens the dialog. `from` adds the choice of going back as far as that version. */
  askToRevert(author: string, from?: Base): void;
}

/** The version that a comparison starts from. */
export interface Base {
  readonly id: number;
  readonly name: string;
}

export const RevertingContext = createContext<Reverting | undefined>(undefined);
export const useReverting = (): Reverting => useContext(RevertingContext) as Reverting;
