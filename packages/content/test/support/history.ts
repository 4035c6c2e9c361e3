import { Attribution, type Credit, timeOf } from '@weft/protocol';
import { expect } from 'vitest';
import * as Y from 'yjs';
import { authorsOf } from '../../src/authorship/authors.ts';
import { changesOf } from '../../src/authorship/changes.ts';
import { read } from '../../src/read.ts';
import { copyOf } from './stored.ts';

export const textsOf = (rows, ...ops: string[]): string =>
  rows
    .filter(({ op }) => ops.length === 0 || ops.includes(op))
    .map(({ text }) => text)
    .join('');

/** Rows of text as `[op, text, user]`, or as `[text, user]`. */
export const brief = (rows) => rows.map(({ op, text, user }) => (op ? [op, text, user] : [text, user]));

/** A document as the hub has it, with a credit for each update. Each edit has a minute of its own. */
export class History {
  readonly doc = new Y.Doc();
  readonly credits: Credit[] = [];
  readonly root: string;

  constructor(root: string) {
    this.root = root;
  }

  /** Credits what the update changes, and gives the time. */
  receive(user: string | null, update: Uint8Array): string {
    const minute = this.credits.length;
    this.doc.once('afterTransaction', ({ beforeState, afterState, deleteSet }) => {
      const grown = [...afterState].filter(([client, clock]) => clock > (beforeState.get(client) ?? 0));
      const inserted = new Map(
        grown.map(([client, clock]) => [client, [beforeState.get(client) ?? 0, clock]]),
      );
      const deleted = new Map(
        [...deleteSet.clients].map(([client, ranges]) => [
          client,
          ranges.flatMap(({ clock, len }) => [clock, clock + len]),
        ]),
      );
      this.credits.push({ user, minute, kind: 'edit', inserted, deleted });
    });
    Y.applyUpdate(this.doc, update);
    return timeOf(minute);
  }

  /** The user edits a copy of their own, which is current unless one is given. */
  edit(user: string | null, change: (doc: Y.Doc) => void, copy = this.save()): string {
    change(copy);
    return this.receive(user, Y.encodeStateAsUpdate(copy));
  }

  save(): Y.Doc {
    return copyOf(this.doc);
  }

  authors() {
    return authorsOf(this.save(), this.root, new Attribution(this.credits));
  }

  changes(since = new Y.Doc()) {
    return changesOf(copyOf(since), this.save(), this.root, new Attribution(this.credits));
  }

  /** Of a text root: checks what must hold for any history, and gives both answers. */
  checked(since: Y.Doc) {
    const [authors, changes] = [this.authors(), this.changes(since)];
    const [before, after] = [since, this.doc].map((doc) => read(copyOf(doc), this.root, 'text'));
    expect(textsOf(authors)).toBe(after);
    expect(textsOf(changes, 'keep', 'delete')).toBe(before);
    expect(textsOf(changes, 'keep', 'insert')).toBe(after);
    for (const rows of [authors, changes]) {
      expect(rows.filter(({ text }) => text === '' || !text.isWellFormed())).toEqual([]);
      const heads = rows.map(({ op, user, at }) => `${op} ${user} ${at}`);
      expect(heads.filter((head, index) => head === heads[index - 1])).toEqual([]);
    }
    return { authors, changes };
  }
}
