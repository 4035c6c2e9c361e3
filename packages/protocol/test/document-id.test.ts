import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decodeDocumentId, parseDocumentId } from '../src/index.ts';
import { holds } from './histories.ts';

test('any printable id survives percent-encoding, in either normal form', () => {
  const ids = fc.string({ unit: 'grapheme', minLength: 1 }).filter((id) => !/^\.\.?$/.test(id));
  holds(500, ids, fc.constantFrom('NFC', 'NFD'), (id, form) => {
    expect(decodeDocumentId(encodeURIComponent(id.normalize(form)))).toBe(id.normalize('NFC'));
  });
});

test.each([
  ['team/a%20b', 'team/a b'],
  ['100%', '100%'],
  ['%zz%2', '%zz%2'],
  ['%2541', '%41'],
  ['a+B', 'a+B'],
  ['...', '...'],
])('%j in a URL is the id %j', (encoded, id) => {
  expect(decodeDocumentId(encoded)).toBe(id);
});

test.each(['', '.', '%2e%2E', 'a%00', 'a%0Ab', '%C2%85', '%E9', '\ud83e'])('%j is no id', (encoded) => {
  expect(() => decodeDocumentId(encoded)).toThrow('A document id');
});

test('the length of an id is counted in characters', () => {
  expect(parseDocumentId('🧵'.repeat(255))).toHaveLength(510);
  expect(() => parseDocumentId('x'.repeat(256))).toThrow('1 to 255');
});
