import fc from 'fast-check';
import { expect, test } from 'vitest';
import * as Y from 'yjs';
import { contentOf, edit, tokensIn, Writers } from './support/random-edits.ts';
import { Team } from './support/team.ts';

const RUNS = {
  seed: Number(process.env.SEED ?? 1),
  numRuns: Number(process.env.RUNS ?? 60),
  endOnFailure: true,
};
const USERS = ['ann', 'bob', 'cy'];
const user = fc.constantFrom(...USERS);
const edits = (maxLength) => fc.array(edit, { maxLength, size: 'max' });
/** After its edit, a user stays offline, sends it, or syncs with everyone. */
const steps = (maxLength, after = fc.constantFrom('offline', 'send', 'sync', 'sync', 'wait')) =>
  fc.array(fc.record({ user, edit, after }), { maxLength, size: 'max' });

function play(team, writers, all, only?) {
  for (const { user, edit, after } of all) {
    writers.apply(team.doc(user), user, edit, only);
    if (after === 'send') team.send(user);
    else if (after !== 'offline') team.sync();
    if (after === 'wait') team.minute++;
  }
  team.sync();
}

function start(all, only?) {
  const [team, writers] = [new Team(), new Writers()];
  for (const each of USERS) team.doc(each);
  play(team, writers, all, only);
  return { team, writers };
}

function expectConverged(team) {
  team.sync();
  for (const doc of team.docs.values()) {
    expect(doc.store.pendingStructs).toBeNull();
    expect(contentOf(doc)).toBe(contentOf(team.hub));
  }
}

test("reverts, one after another, remove all of their user's text and none of the others'", () => {
  const rounds = fc.array(fc.tuple(steps(25), user), { minLength: 1, maxLength: 4 });
  const property = fc.property(steps(25), rounds, (first, all) => {
    const { team, writers } = start(first);
    for (const [more, reverted] of all) {
      play(team, writers, more);
      const isOwn = ({ token }) => writers.authors.get(token) === reverted;
      const others = tokensIn(team.hub).filter((found) => !isOwn(found));
      team.revert(reverted);
      expect(team.revert(reverted), 'a second revert').toBeUndefined();

      const left = tokensIn(team.hub);
      const tokens = left.map(({ token }) => token);
      expect(others.filter(({ token }) => !tokens.includes(token))).toEqual([]);
      // A type that stays for others' sake keeps its keys.
      expect(left.filter((found) => isOwn(found) && found.key !== 'is-value')).toEqual([]);
      expect(new Set(tokens).size, 'nothing is there twice').toBe(tokens.length);
      expectConverged(team);
    }
  });
  fc.assert(property, RUNS);
});

test.each(['any content', 'formatted text'])(
  'reverting the only writer since a version gives that version, of %s',
  (kind) => {
    const only = kind === 'formatted text' ? 'text' : undefined;
    const selection = fc.constantFrom('since', 'after', 'newcomer');
    const property = fc.property(steps(30), edits(20), selection, (first, later, how) => {
      const { team, writers } = start(first, only);
      const [version, after] = [contentOf(team.hub), Y.snapshot(team.hub)];
      const writer = how === 'newcomer' ? 'dee' : 'ann';
      const window = { since: { since: team.minute + 1 }, after: { after }, newcomer: {} }[how];
      if (how === 'since') team.minute++;
      // The others stay offline, because their clients would tidy up formats, and so write too.
      for (const each of later) writers.apply(team.doc(writer), writer, each, only);
      team.send(writer);
      team.revert(writer, window);
      expect(contentOf(team.hub)).toBe(version);
      expectConverged(team);
    });
    fc.assert(property, RUNS);
  },
);

test('reverting all users, last writer first, undoes each in turn', () => {
  const property = fc.property(steps(20), edits(12), edits(12), edits(12), (first, ...turns) => {
    const { team, writers } = start(first);
    const versions = turns.map((turn, index) => {
      const version = contentOf(team.hub);
      for (const each of turn) writers.apply(team.doc(`writer ${index}`), `writer ${index}`, each);
      team.send(`writer ${index}`);
      return version;
    });
    for (const index of [2, 1, 0]) {
      team.revert(`writer ${index}`);
      expect(contentOf(team.hub)).toBe(versions[index]);
    }
    expectConverged(team);
  });
  fc.assert(property, RUNS);
});
