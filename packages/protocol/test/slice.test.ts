import fc from 'fast-check';
import { expect, test } from 'vitest';
import * as Y from 'yjs';
import { beyond, decodeStateVector, Pieces, Summary, scanUpdate } from '../src/index.ts';
import { docOf, histories, holds } from './histories.ts';
import { contentOf } from './random-edits.ts';

const stateOf = (doc) => scanUpdate(Y.encodeStateAsUpdate(doc));
const lackedBy = (peer, doc) => beyond(stateOf(doc), decodeStateVector(Y.encodeStateVector(peer)));

function piecesOf(update, bytes) {
  const pieces = new Pieces(update);
  const all = [];
  while (!pieces.done) all.push(Buffer.concat(pieces.take(bytes)));
  return all;
}

/** Each adds about 1 KB to what Yjs keeps as one long item. */
const APPENDS = [
  ['rows', (doc, index) => doc.getArray('rows').push([{ index, cell: 'x'.repeat(1000) }])],
  ['ASCII text', (doc, index) => append(doc, `${index}`.padEnd(1000, 'x'))],
  ['text of every width', (doc, index) => append(doc, `${index}${'aé€😀'.repeat(100)}`)],
];
const append = (doc, characters) => doc.getText('text').insert(doc.getText('text').length, characters);
const read = (doc) => JSON.stringify([doc.getArray('rows'), doc.getText('text')]);

test.each(APPENDS)('a peer that lacks the end of one long item of %s is sent only that', (_, add) => {
  const doc = new Y.Doc();
  for (let index = 0; index < 500; index++) add(doc, index);
  const peer = docOf(stateOf(doc));
  add(doc, 500);
  const { bytes } = lackedBy(peer, doc);
  expect(bytes.length).toBeLessThan(1100);
  Y.applyUpdate(peer, bytes);
  expect(read(peer)).toBe(read(doc));
});

test('a cut that would fall inside a character goes before it', () => {
  const doc = new Y.Doc();
  append(doc, 'a😀b');
  const { runs, bytes } = beyond(stateOf(doc), new Map([[doc.clientID, 2]]));
  expect(runs).toMatchObject([{ from: 1, to: 4 }]);
  expect(Y.decodeUpdate(bytes).structs[0].content.str).toBe('😀b');
});

test('an item of JSON values, from early versions of Yjs, is cut too', () => {
  const update = scanUpdate(Uint8Array.of(1, 1, 7, 0, 2, 1, 1, 114, 3, 1, 49, 1, 50, 1, 51, 0));
  const pieces = piecesOf(update, 1);
  expect(pieces).toHaveLength(3);
  expect(
    docOf(...pieces)
      .getArray('r')
      .toJSON(),
  ).toEqual([1, 2, 3]);
});

test.each(APPENDS)('one long item of %s is cut into pieces of the size asked for', (_, add) => {
  const doc = new Y.Doc();
  for (let index = 0; index < 500; index++) add(doc, index);
  const pieces = piecesOf(stateOf(doc), 50_000);
  expect(Math.max(...pieces.map(({ length }) => length))).toBeLessThan(52_000);
  expect(pieces.length).toBeLessThan(14);
  expect(read(docOf(...pieces))).toBe(read(doc));
});

test('the pieces of an update with gaps and long runs hold all of it, and share its memory', () => {
  const doc = new Y.Doc();
  const updates = [];
  doc.on('update', (update) => updates.push(update));
  for (let key = 0; key < 600; key++) {
    doc.clientID = 1 + (key % 2);
    doc.getMap('map').set(`${key}`, 'x'.repeat(1000));
  }
  const gap = updates.splice(200, 4);
  const update = scanUpdate(Y.mergeUpdates(updates));
  const pieces = piecesOf(update, 250_000);
  expect(new Summary(...pieces.map(scanUpdate)).fingerprint()).toBe(new Summary(update).fingerprint());
  expect(docOf(...pieces, ...gap).getMap('map').size).toBe(600);

  const copied = new Pieces(update).take(500_000).filter(({ buffer }) => buffer !== update.bytes.buffer);
  expect(Buffer.concat(copied).length).toBeLessThan(100);
});

test('pieces change nothing until the last, which brings all of the update in one transaction', () => {
  holds(200, histories, fc.nat(), fc.integer({ min: 1, max: 200 }), ({ updates }, cut, bytes) => {
    const whole = docOf(...updates);
    const peer = docOf(...updates.slice(0, cut % updates.length));
    const update = lackedBy(peer, whole);
    if (!update) return;
    const pieces = piecesOf(update, bytes);
    expect(new Summary(...pieces.map(scanUpdate)).fingerprint()).toBe(new Summary(update).fingerprint());

    let changes = 0;
    peer.on('update', () => changes++);
    for (const piece of pieces.slice(0, -1)) Y.applyUpdate(peer, piece);
    expect(changes).toBe(0);
    Y.applyUpdate(peer, pieces.at(-1));
    expect(changes).toBeLessThanOrEqual(1);
    expect(peer.store.pendingStructs).toBeNull();
    expect(contentOf(peer)).toEqual(contentOf(whole));
  });
});
