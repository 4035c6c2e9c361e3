import { type Credit, Credits, minuteOf, Summary, scanUpdate, type Update } from '@weft/protocol';
import { authorDoc, authorId, keystrokes } from '@weft/testbed/clients/edits';
import type { Recording } from '@weft/testbed/clients/recording';
import { enlarge, typeUpTo } from './article.ts';

/** For a recording that has no times. */
const KEYS_PER_MINUTE = 5 * 60;

export interface CreditedArticle {
  /** The document when it had half its size. */
  readonly half: Update;
  readonly whole: Update;
  /** What a hub would have gathered. Each copy of the article has a writer of its own. */
  readonly credits: readonly Credit[];
}

/** For each key of the recording, a number that changes with the minute in which it was typed. */
function minutesOf({ txns }: Recording): number[] {
  const keys = txns.filter(({ patches }) => patches.some(([, deleted, inserted]) => deleted || inserted));
  const isTimed = keys.every(({ time }) => time !== undefined);
  return keys.map(({ time = '' }, index) =>
    isTimed ? minuteOf(Date.parse(time)) : Math.floor(index / KEYS_PER_MINUTE),
  );
}

/**
 * The recording, typed over and over up to a size, and then copied. The keys of one minute share a credit. Idle
 * minutes are left out, which changes no size, and the last minute is an hour ago.
 */
export function creditedArticle(recording: Recording, size: number, copies: number): CreditedArticle {
  const doc = authorDoc(0);
  const minutes = minutesOf(recording);
  const gathered = new Credits();

  function* creditedKeys(): Generator<Uint8Array, never> {
    const keys = keystrokes(recording, doc);
    const nothing = new Summary();
    for (let minute = 0; ; )
      for (const [index, recorded] of minutes.entries()) {
        if (recorded !== minutes[index - 1]) minute++;
        const key = keys.next().value;
        gathered.add([{ user: null, minute, kind: 'edit', ...nothing.unknownIds([scanUpdate(key)]) }]);
        yield key;
      }
  }

  const keys = creditedKeys();
  const half = typeUpTo(size / 2, doc, keys, recording.name);
  const whole = typeUpTo(size, doc, keys, recording.name);

  const ofOne = gathered.all;
  const start = minuteOf(Date.now()) - 60 - copies * ofOne.length;
  const credits = Array.from({ length: copies }, (_, copy) => {
    const own = (ids: Credit['inserted']): Credit['inserted'] =>
      new Map([...ids.values()].map((ranges) => [authorId(copy), ranges]));
    return ofOne.map(({ minute, kind, inserted, deleted }) => ({
      user: `writer-${copy}`,
      minute: start + copy * ofOne.length + minute,
      kind,
      inserted: own(inserted),
      deleted: own(deleted),
    }));
  }).flat();
  return { half: enlarge(half, copies), whole: enlarge(whole, copies), credits };
}
