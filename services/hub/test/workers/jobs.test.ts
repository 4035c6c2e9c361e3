import { encodeCredits, Summary, scanUpdate } from '@weft/protocol';
import { expect, test } from 'vitest';
import * as Y from 'yjs';
import { authors, changes, firstMinute, previewRevert, revert } from '../../src/workers/authorship.ts';
import { build } from '../../src/workers/build.ts';
import { decodeEdits, patch, read, restore } from '../../src/workers/content.ts';
import { droppedBetween, fold } from '../../src/workers/fold.ts';
import { pack } from '../../src/workers/packed.ts';
import { seed } from '../../src/workers/seed.ts';
import { edits, writing } from '../support/clients.ts';

const LIMITS = { maxBytes: 1e6, maxNodes: 1e4, maxDocumentItems: 1e4, maxNesting: 64 };
const EMPTY = Uint8Array.of(0, 0);
const textOf = (...updates) => read(Y.encodeStateAsUpdate(build(updates)), 'text', 'text');

/** A writer types in minute 1, and a vandal deletes the middle in minutes 2 and 3. Each edit is compacted. */
function vandalised() {
  const cut = (at) => (doc) => doc.getText('text').delete(at, 4);
  const updates = edits('one two six ten', cut(4), cut(4));
  const credits = updates.map((update, index) => ({
    user: index ? 'vandal' : 'writer',
    minute: index + 1,
    kind: 'edit',
    ...new Summary().unknownIds([scanUpdate(update)]),
  }));
  const states = [EMPTY];
  const dropped = updates.flatMap((update) => {
    const { snapshot, deletedContent } = fold(states.at(-1), [update], { keepHistory: true });
    states.push(snapshot.bytes);
    return deletedContent ?? [];
  });
  const past = {
    stored: [states[3], pack([])],
    credits: pack([encodeCredits(credits)]),
    deletedContent: pack(dropped),
  };
  return { past, states, updates, dropped };
}

test('a revert puts back into a snapshot just what the compactions of its time dropped', () => {
  const { past, states } = vandalised();
  expect(Buffer.from(states[3]).includes('two')).toBe(false);
  const after = (undo) => textOf(states[3], revert(past, { user: 'vandal', ...undo }).bytes);
  expect([after({}), after({ since: 3 }), after({ after: states[2] })]).toEqual([
    'one two six ten',
    'one six ten',
    'one six ten',
  ]);
  const first = (undo) => firstMinute(past.credits, undo);
  expect([
    first({ user: 'vandal' }),
    first({ user: 'vandal', after: states[2] }),
    first({ user: 'nobody' }),
  ]).toEqual([2, 3, undefined]);
  expect(() => revert({ ...past, deletedContent: pack([]) }, { user: 'vandal' })).toThrow('no longer kept');
});

test('authors, changes and a preview are read from stored bytes', () => {
  const { past, states } = vandalised();
  const rows = (list) => list.map(({ op, text, user }) => [op, text, user].filter(Boolean).join(':'));
  expect(rows(JSON.parse(authors(past.stored, past.credits, 'text')))).toEqual(['one ten:writer']);
  expect(rows(JSON.parse(changes(states[2], past.stored, past.credits, 'text')))).toContain(
    'delete:six :vandal',
  );
  expect(rows(JSON.parse(previewRevert(past, { user: 'vandal' }, 'admin')).text)).toContain(
    'insert:two six :admin',
  );
});

test('what a search for bad updates dropped is what a plain fold drops', () => {
  const { states, updates, dropped } = vandalised();
  expect(droppedBetween(states[1], [updates[1]], states[2], [])).toEqual(dropped[0]);
});

test('a seed is converted, an update is checked, and an empty root makes nothing', () => {
  const of = (answer) => seed(Buffer.from(JSON.stringify(answer)), LIMITS);
  expect(textOf(of({ root: 'text', text: 'a\r\nb' }).bytes)).toBe('a\nb');
  expect(textOf(seed(writing('bytes'), LIMITS).bytes)).toBe('bytes');
  expect(of({ root: 'default', json: null })).toBeUndefined();
  expect(() => of({ root: 'text', text: 'a', markdown: 'b' })).toThrow('exactly one');
  expect(() => seed(edits('one', 'two')[1], LIMITS)).toThrow('missing');
});

test('a patch and then a restore give the first text again', () => {
  const first = writing('one two');
  const body = Buffer.from('{"edits": [{"find": "two", "replace": "ten"}]}');
  const patched = patch(first, { root: 'text', edits: decodeEdits(body, undefined, LIMITS), ...LIMITS });
  const state = Y.mergeUpdates([first, patched.bytes]);
  expect([textOf(state), textOf(state, restore(state, first).bytes)]).toEqual(['one ten', 'one two']);
});
