import { MERGED_BYTES, mergeCredits, mergeUpdates, scanUpdate, type Update } from '@weft/protocol';
import type { DocumentKey } from '../store/address.ts';
import { type Entry, entriesOf } from './log.ts';

/** Many log entries of one document, merged into one. */
export interface Checkpoint extends Entry {
  /** When the last of the merged entries was stored. */
  readonly editedAt: Date;
}

export function checkpointsOf(
  key: DocumentKey,
  { updates, credits }: { readonly updates: readonly Uint8Array[]; readonly credits: readonly Uint8Array[] },
  editedAt: Date,
): Checkpoint[] {
  const merged = credits.length > 1 ? mergeCredits(credits) : credits[0];
  return entriesOf(key, mergeEntries(updates), merged).map((entry) => ({ ...entry, editedAt }));
}

/** Merges a document's entries as bytes, in their order. Large entries, and any that cannot be read, stay as they are. */
export function mergeEntries(entries: readonly Uint8Array[]): Uint8Array[] {
  const merged: Uint8Array[] = [];
  let small: Update[] = [];
  const flush = (): void => {
    for (const { bytes } of mergeUpdates(small)) merged.push(bytes);
    small = [];
  };
  for (const bytes of entries) {
    const update = bytes.length < MERGED_BYTES ? tryScan(bytes) : undefined;
    if (update) small.push(update);
    else {
      flush();
      merged.push(bytes);
    }
  }
  flush();
  return merged;
}

function tryScan(bytes: Uint8Array): Update | undefined {
  try {
    return scanUpdate(bytes);
  } catch {
    return undefined;
  }
}
