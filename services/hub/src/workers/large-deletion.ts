// This is apart from deletion.ts because the main thread needs it too.
// That thread must not load Yjs, which would clash with the Yjs of an app that embeds the hub.

/** A deletion is large if it removes a quarter of a document, or many pages. Deleting a few words never is. */
export const LARGE_DELETION = { share: 1 / 4, always: 10_000, least: 100 };
