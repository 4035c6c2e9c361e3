import fc from 'fast-check';
import { create } from 'lib0/prng';
import * as Y from 'yjs';
import { randomEdit } from './random-edits.ts';

/** Checks a property. `SEED` varies the cases, and `RUNS` sets their number. */
export function holds(runs, ...arbitrariesThenCheck) {
  fc.assert(fc.property(...arbitrariesThenCheck), {
    seed: Number(process.env.SEED || 1),
    numRuns: Number(process.env.RUNS || runs),
  });
}

export function docOf(...updates) {
  const doc = new Y.Doc();
  for (const update of updates) Y.applyUpdate(doc, update.bytes ?? update);
  return doc;
}

function write(seed, steps) {
  const generator = create(seed);
  const random = () => generator.next();
  const updates = [];
  const authors = [1, 300, 2 ** 32 - 1].map((clientID) => {
    const doc = Object.assign(new Y.Doc({ gc: random() < 0.7 }), { clientID });
    doc.on('update', (update, origin) => origin !== 'peer' && updates.push(update));
    return doc;
  });
  const author = () => authors[Math.floor(random() * authors.length)];
  for (let step = 0; step < steps; step++) {
    if (random() < 0.3) Y.applyUpdate(author(), Y.encodeStateAsUpdate(author()), 'peer');
    randomEdit(author(), random);
  }
  return {
    updates,
    states: authors.map((doc) => Y.encodeStateAsUpdate(doc)),
    /** Some of the items, some twice, in any order. */
    jumble: (items) =>
      [...items, ...items]
        .map((item) => [random(), item])
        .filter(([order]) => order < 0.6)
        .sort(([a], [b]) => a - b)
        .map(([, item]) => item),
  };
}

/** Three authors who edit and sync now and then: the update of each edit, and each author's last state. */
export const histories = fc
  .tuple(fc.nat(), fc.integer({ min: 1, max: 60 }))
  .map(([seed, steps]) => write(seed, steps));

/** A few bytes changed, put in, taken out or cut off. */
export const mutations = fc
  .array(
    fc.tuple(fc.constantFrom('set', 'set', 'flip', 'flip', 'insert', 'remove', 'cut'), fc.nat(), fc.nat(255)),
    { minLength: 1, maxLength: 3 },
  )
  .map((changes) => (original) => {
    const bytes = [...original];
    for (const [kind, place, byte] of changes) {
      const at = place % (bytes.length || 1);
      if (kind === 'set') bytes[at] = byte;
      else if (kind === 'flip') bytes[at] ^= 1 << (byte % 8);
      else if (kind === 'insert') bytes.splice(at, 0, byte);
      else bytes.splice(at, kind === 'cut' ? bytes.length : 1);
    }
    return Uint8Array.from(bytes);
  });
