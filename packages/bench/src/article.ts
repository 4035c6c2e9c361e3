import { scanUpdate, type Update } from '@weft/protocol';
import { authorDoc, authorId, keystrokes, take, textOf } from '@weft/testbed/clients/edits';
import type { Recording } from '@weft/testbed/clients/recording';
import * as encoding from 'lib0/encoding';
import * as Y from 'yjs';

export const ARTICLE_BYTES = 330_000;
const MOST_KEYS = 2_000_000;
/** Authors below this one are left for the copies in `enlarge`. */
const NEXT_AUTHOR = 100;

export interface Article {
  readonly content: Update;
  /** The recording's next keys, as a new client would type them into the article. */
  nextKeys(count: number): Update[];
}

const articles = new WeakMap<Recording, Article>();

/** The recording, typed until the document is 330 KB as one update. That takes seconds, so it is done once. */
export function articleOf(recording: Recording): Article {
  const article = articles.get(recording) ?? writeArticle(recording);
  articles.set(recording, article);
  return article;
}

/** Takes keys, which type into `doc`, until it has this size as one update. Gives that update. */
export function typeUpTo(size: number, doc: Y.Doc, keys: Iterator<Uint8Array, never>, name: string): Update {
  let bytes = Y.encodeStateAsUpdate(doc);
  for (let typed = 0; bytes.length < size; bytes = Y.encodeStateAsUpdate(doc)) {
    if (typed >= MOST_KEYS)
      throw new Error(`${name} keeps too little of its text to make an article. Give another.`);
    // Encoding after each key would take minutes, so the steps shrink as the size nears.
    typed += take(keys, Math.ceil((size - bytes.length) / 50)).length;
  }
  return scanUpdate(bytes);
}

function writeArticle(recording: Recording): Article {
  const doc = authorDoc(0);
  const keys = keystrokes(recording, doc);
  const content = typeUpTo(ARTICLE_BYTES, doc, keys, recording.name);
  doc.clientID = authorId(NEXT_AUTHOR);
  const typed: Update[] = [];
  return {
    content,
    nextKeys(count) {
      while (typed.length < count) typed.push(scanUpdate(keys.next().value));
      return typed.slice(0, count);
    },
  };
}

/** A document that holds the article so many times, each under another client id. The next keys still fit it. */
export function enlarge(article: Update, times: number): Update {
  if (times === 1) return article;
  const idOf = (author: number): string =>
    latin1(encoding.encode((encoder) => encoding.writeVarUint(encoder, authorId(author))));
  // All ids are five bytes long, and no UTF-8 text holds the bytes of the first.
  const copies = Array.from({ length: times }, (_, author) =>
    Buffer.from(latin1(article.bytes).replaceAll(idOf(0), idOf(author)), 'latin1'),
  );
  const bytes = Y.mergeUpdates(copies);
  if (textOf([bytes]) !== textOf([article.bytes]).repeat(times))
    throw new Error('The copies of the article do not read as the article does.');
  return scanUpdate(bytes);
}

const latin1 = (bytes: Uint8Array): string => Buffer.from(bytes).toString('latin1');
