import fc from 'fast-check';
import { expect, test } from 'vitest';
import * as Y from 'yjs';
import {
  contentOf,
  edit,
  tokensIn,
  Writers,
} from '../../../../packages/content/test/support/random-edits.ts';
import { compacted, revert } from '../support/authorship.ts';
import { editor } from '../support/clients.ts';
import { hub, newDatabase } from '../support/hub.ts';
import { as, SECRET } from '../support/tokens.ts';

// The properties of a revert, through a hub whose compactions drop the deleted content that the revert needs.

const RUNS = {
  seed: Number(process.env.SEED ?? 1),
  numRuns: Number(process.env.RUNS ?? 3),
  endOnFailure: true,
};
const USERS = ['ann', 'bob', 'cy'];
const SOON = { interval: 5, timeout: 10_000 };
const some = (each, maxLength) => fc.array(each, { minLength: 3, maxLength, size: 'max' });
/** The edits of a round are concurrent. Some users make theirs offline. */
const round = fc.record({
  edits: some(fc.tuple(fc.constantFrom(...USERS), edit), 15),
  offline: fc.subarray(USERS, { maxLength: 1 }),
});

async function startHub() {
  const databaseUrl = await newDatabase();
  const server = await hub({ databaseUrl, jwtSecret: SECRET, snapshotIntervalMs: 20 });
  const admin = await as(server, { role: 'admin' });
  let count = 0;

  return async function newDocument() {
    const [id, writers, clients] = [`doc-${++count}`, new Writers(), {}];
    async function join(user) {
      clients[user] ??= await editor(await as(server, { sub: user }), id);
      return clients[user];
    }
    const stored = () => admin.doc(id);
    /** Waits until every client has just what the hub has, and that is compacted. Gives the document. */
    async function settled() {
      const agree = async () => {
        const state = Y.snapshot(await stored());
        return Object.values(clients).every(({ doc }) => Y.equalSnapshots(Y.snapshot(doc), state));
      };
      await expect.poll(agree, SOON).toBe(true);
      await compacted({ databaseUrl });
      const doc = await stored();
      for (const client of Object.values(clients)) expect(contentOf(client.doc)).toBe(contentOf(doc));
      return doc;
    }
    async function play({ edits, offline = [] }) {
      for (const [user] of edits) await join(user);
      for (const user of offline) (await join(user)).provider.disconnect();
      for (const [user, each] of edits) writers.apply(clients[user].doc, user, each);
      for (const user of offline) clients[user].provider.connect();
      return settled();
    }
    function leave() {
      for (const user of Object.keys(clients)) {
        clients[user].leave();
        delete clients[user];
      }
    }
    async function undo(user) {
      await revert(admin, { user }, id);
      return settled();
    }
    return { writers, play, leave, undo };
  };
}

test("reverts, one after another, remove all of their user's text and none of the others'", async () => {
  const newDocument = await startHub();
  const property = fc.asyncProperty(
    some(round, 4),
    fc.shuffledSubarray(USERS, { minLength: 2 }),
    async (rounds, users) => {
      const { writers, play, leave, undo } = await newDocument();
      let doc: Y.Doc;
      for (const each of rounds) doc = await play(each);
      for (const user of users) {
        const isOwn = ({ token }) => writers.authors.get(token) === user;
        const others = tokensIn(doc).filter((found) => !isOwn(found));
        doc = await undo(user);
        const tokens = tokensIn(doc).map(({ token }) => token);
        expect(others.filter(({ token }) => !tokens.includes(token))).toEqual([]);
        expect(tokensIn(doc).filter((found) => isOwn(found) && found.key !== 'is-value')).toEqual([]);
        expect(new Set(tokens).size, 'nothing is there twice').toBe(tokens.length);
        expect(contentOf(await undo(user)), 'a second revert').toBe(contentOf(doc));
      }
      leave();
    },
  );
  await fc.assert(property, RUNS);
});

test('reverting writers who took turns, last first, gives each earlier version', async () => {
  const newDocument = await startHub();
  const turn = fc.tuple(some(edit, 10), some(edit, 10));
  const property = fc.asyncProperty(round, round, turn, turn, async (first, second, ...turns) => {
    const { play, leave, undo } = await newDocument();
    await play(first);
    let doc = await play(second);
    const versions = [];
    for (const [index, halves] of turns.entries()) {
      // Clients that stayed would tidy up formats, and so write too.
      leave();
      versions.push(contentOf(doc));
      for (const edits of halves) doc = await play({ edits: edits.map((each) => [`writer-${index}`, each]) });
    }
    leave();
    for (const index of [1, 0]) expect(contentOf(await undo(`writer-${index}`))).toBe(versions[index]);
  });
  await fc.assert(property, RUNS);
});
