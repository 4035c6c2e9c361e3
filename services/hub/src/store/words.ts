/** Postgres refuses an index entry of over 1 MB, and an entry takes at most twice the bytes of its words. */
const WORDS_BYTES = 400_000;
const READ_CHARACTERS = 4_000_000;
const BODY_CHARACTERS = 100_000;
const WORD_CHARACTERS = 64;

/** Scripts that put no spaces between words. Each character is indexed as one. */
const UNSPACED =
  /[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Thai}\p{sc=Lao}\p{sc=Khmer}\p{sc=Myanmar}]/gu;

/** A text as the index takes it. */
export interface Indexable {
  readonly body: string;
  readonly words: string;
}

/**
 * Splits text into words, without case, accents or punctuation. Doing it here makes search independent of the
 * database's locale.
 */
export function wordsOf(text: string): string[] {
  const folded = text
    .normalize('NFKD')
    .replace(/\p{M}/gu, '')
    .normalize('NFC')
    .toLowerCase()
    .replaceAll('ς', 'σ');
  return (
    folded.replace(UNSPACED, ' $& ').match(new RegExp(`[\\p{L}\\p{N}]{1,${WORD_CHARACTERS}}`, 'gu')) ?? []
  );
}

/** Replaces white space, and the characters that Postgres's `text` cannot hold, with single spaces. */
export const storable = (text: string): string => text.replace(/[\p{Cc}\p{Cs}\s]+/gu, ' ');

/** Works on a slice at a time, because one list of all the words would take many times the memory of the text. */
function* eachWord(text: string): Iterable<string> {
  for (const [slice] of text.matchAll(/[\s\S]{1,50000}\S{0,100}/g)) yield* wordsOf(slice);
}

/** Keeps every word of a long text's start, so that phrases can be found. Of the rest, it keeps only new words. */
export function indexable(text: string): Indexable {
  const kept: string[] = [];
  const seen = new Set<string>();
  let bytes = 0;
  for (const word of eachWord(text.slice(0, READ_CHARACTERS))) {
    if (bytes > WORDS_BYTES / 4 && seen.has(word)) continue;
    bytes += Buffer.byteLength(word) + 1;
    if (bytes > WORDS_BYTES) break;
    kept.push(word);
    seen.add(word);
  }
  return { body: storable(text.slice(0, BODY_CHARACTERS)).trim(), words: kept.join(' ') };
}
