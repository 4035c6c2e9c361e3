import fc from 'fast-check';
import { expect, test } from 'vitest';
import * as Y from 'yjs';
import { beyond, decodeStateVector, mergeUpdates, Summary, scanUpdate } from '../src/index.ts';
import { docOf, histories, holds } from './histories.ts';
import { contentOf } from './random-edits.ts';

const fingerprint = (...updates) => new Summary(...updates).fingerprint();
const rescanned = (updates) => updates.map(({ bytes }) => scanUpdate(bytes));

test('the updates of a history merge into one that reads as they do', () => {
  holds(50, histories, ({ updates }) => {
    const merged = mergeUpdates(updates.map(scanUpdate));
    expect(merged).toHaveLength(1);
    expect(contentOf(docOf(...merged))).toEqual(contentOf(docOf(...updates)));
  });
});

test('merging updates with gaps, repeats and overlaps keeps what Y.mergeUpdates keeps', () => {
  holds(50, histories, ({ updates, states, jumble }) => {
    const some = jumble([...updates, states[0]]);
    const merged = mergeUpdates(some.map(scanUpdate));
    const expected = fingerprint(scanUpdate(Y.mergeUpdates(some)));
    expect(fingerprint(...merged)).toBe(expected);
    expect(fingerprint(...rescanned(merged))).toBe(expected);
    expect(fingerprint(...rescanned(mergeUpdates(merged)))).toBe(expected);
    expect(contentOf(docOf(...merged, ...updates))).toEqual(contentOf(docOf(...updates)));
  });
});

test('what lies beyond its state vector brings a peer up to date', () => {
  holds(50, histories, fc.nat(), ({ updates }, cut) => {
    const whole = docOf(...updates);
    const peer = docOf(...updates.slice(0, cut % (updates.length + 1)));
    const rest = beyond(
      scanUpdate(Y.encodeStateAsUpdate(whole)),
      decodeStateVector(Y.encodeStateVector(peer)),
    );
    if (rest) Y.applyUpdate(peer, rest.bytes);
    expect(contentOf(peer)).toEqual(contentOf(whole));
  });
});

test('a peer that lacks the end of a long history is sent little more than that, and one that lacks nothing, nothing', () => {
  const doc = new Y.Doc();
  const prepend = () => doc.getText('text').insert(0, 'x'.repeat(100));
  for (let count = 0; count < 1000; count++) prepend();
  const peer = docOf(Y.encodeStateAsUpdate(doc));
  prepend();
  const whole = scanUpdate(Y.encodeStateAsUpdate(doc));
  const { bytes } = beyond(whole, decodeStateVector(Y.encodeStateVector(peer)));
  Y.applyUpdate(peer, bytes);
  expect(bytes.length).toBeLessThan(200);
  expect(peer.getText('text').length).toBe(100_100);
  expect(beyond(whole, decodeStateVector(Y.encodeStateVector(peer)))).toBeUndefined();
});

test('a summary has the state vector and the fingerprint of the document, in whatever order its edits came', () => {
  holds(50, histories, ({ updates, jumble }) => {
    const doc = docOf(...updates);
    const summary = new Summary(...[...jumble(updates), ...updates].map(scanUpdate));
    expect([...summary.encodeStateVector()]).toEqual([...Y.encodeStateVector(doc)]);
    const merged = scanUpdate(Y.mergeUpdates(updates));
    expect(summary.fingerprint()).toBe(fingerprint(merged));
    expect(summary.news(merged)).toBeUndefined();
  });
});

test('the state vector of a summary stops at the first gap, as that of Yjs does', () => {
  holds(50, histories, ({ updates, jumble }) => {
    const some = jumble(updates);
    expect(decodeStateVector(new Summary(...some.map(scanUpdate)).encodeStateVector())).toEqual(
      Y.decodeStateVector(Y.encodeStateVectorFromUpdate(Y.mergeUpdates(some))),
    );
  });
});

test('keeping only the news of each update loses nothing', () => {
  holds(50, histories, ({ updates, states, jumble }) => {
    const summary = new Summary();
    const kept = [];
    expect(summary.empty).toBe(true);
    for (const bytes of [...jumble([...updates, ...states]), ...updates]) {
      const before = summary.fingerprint();
      const news = summary.news(scanUpdate(bytes));
      summary.add(scanUpdate(bytes));
      expect(news === undefined).toBe(summary.fingerprint() === before);
      if (news) kept.push(news);
    }
    expect(fingerprint(...rescanned(kept))).toBe(summary.fingerprint());
    expect(contentOf(docOf(...kept))).toEqual(contentOf(docOf(...updates)));
  });
});
