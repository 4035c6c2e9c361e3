import { Summary, type Update } from '@weft/protocol';

/** How far a replica's edits have come on their way from the log to the snapshot. */
export type Progress =
  | { readonly is: 'compacted' }
  /** All edits are in Postgres. `since` is when the log got its oldest entry that is not compacted. */
  | { readonly is: 'saved'; readonly since: number }
  /** The edits with these `ids` may be only in Redis. */
  | { readonly is: 'unsaved'; readonly since: number; readonly unsavedSince: number; readonly ids: Summary };

export const COMPACTED: Progress = { is: 'compacted' };

/** The progress after the log got entries of the document, which a compaction will have to remove. */
export function afterLogged(progress: Progress): Progress {
  return progress.is === 'compacted' ? { is: 'saved', since: Date.now() } : progress;
}

/** The progress after a new update that may be only in Redis. */
export function afterUnsaved(progress: Progress, update: Update): Progress {
  if (progress.is === 'unsaved') {
    progress.ids.add(update);
    return progress;
  }
  const now = Date.now();
  const since = progress.is === 'saved' ? progress.since : now;
  return { is: 'unsaved', since, unsavedSince: now, ids: new Summary(update) };
}

/** The progress after an update was found in Postgres. */
export function afterSaved(progress: Progress, update: Update): Progress {
  if (progress.is !== 'unsaved' || !progress.ids.overlaps(update)) return progress;
  progress.ids.remove(update);
  // A checkpoint takes a document's whole stream, so the edits that are still unsaved arrived only just now.
  return progress.ids.empty
    ? { is: 'saved', since: progress.since }
    : { ...progress, unsavedSince: Date.now() };
}

/** The progress after a new snapshot. Only the updates that are still in the tail wait for the next compaction. */
export function afterSnapshot(progress: Progress, tailEmpty: boolean): Progress {
  return tailEmpty || progress.is === 'compacted' ? COMPACTED : { ...progress, since: Date.now() };
}
