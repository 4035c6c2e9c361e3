import { describe, expect, test } from 'vitest';
import * as Y from 'yjs';
import { Team } from './support/team.ts';

const text = (doc) => doc.getText('text');
const map = (doc) => doc.getMap('map');
const body = (doc) => doc.getXmlFragment('body');
const words = (doc, index = 0) => body(doc).get(index).get(0);

function element(name, ...children) {
  const made = new Y.XmlElement(name);
  made.insert(
    0,
    children.map((child) => (typeof child === 'string' ? new Y.XmlText(child) : child)),
  );
  return made;
}

/** Reverts, checks that a second revert does nothing, and gives a client's document. */
function reverted(team, user, window?) {
  team.revert(user, window);
  expect(team.revert(user, window)).toBeUndefined();
  return team.sync().doc('bob');
}

describe('a revert', () => {
  test('removes what the user inserted, brings back what they deleted, and keeps the rest', () => {
    const team = new Team()
      .edit('bob', (doc) => text(doc).insert(0, 'one two 😀 three'))
      .edit('ann', (doc) => text(doc).applyDelta([{ retain: 4 }, { delete: 7 }, { insert: 'spam ' }]))
      .edit('bob', (doc) => text(doc).insert(6, '!'));
    expect(text(reverted(team, 'ann')).toString()).toBe('one two 😀 !three');
  });

  test('brings back a deleted paragraph, and then a word that another user had deleted from it', () => {
    const team = new Team()
      .edit('cy', (doc) => body(doc).push([element('p', 'one two three')]))
      .edit('bob', (doc) =>
        words(doc).applyDelta([{ retain: 4 }, { delete: 4 }, { retain: 5 }, { insert: '!' }]),
      )
      .edit('ann', (doc) => body(doc).delete(0));
    expect(body(reverted(team, 'ann')).toString()).toBe('<p>one three!</p>');
    expect(body(reverted(team, 'bob')).toString()).toBe('<p>one two three</p>');
  });

  test('gives each key the value that the user replaced, unless another user has set it since', () => {
    const team = new Team()
      .edit('bob', (doc) => ['set', 'deleted', 'later'].map((key) => map(doc).set(key, 'old')))
      .edit('ann', (doc) => ['set', 'set', 'later', 'new'].map((key) => map(doc).set(key, 'spam')))
      .edit('ann', (doc) => map(doc).delete('deleted'))
      .edit('bob', (doc) => map(doc).set('later', 'newer'));
    expect(map(reverted(team, 'ann')).toJSON()).toEqual({ set: 'old', deleted: 'old', later: 'newer' });
  });
});
