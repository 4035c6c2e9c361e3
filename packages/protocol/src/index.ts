export * from './document-id.ts';
export * from './errors.ts';
export * from './frames.ts';
export { compose, MERGED_BYTES, mergeUpdates } from './merge.ts';
export * from './multiplexed.ts';
export { decodeSaved } from './saved-text.ts';
export { type Run, scanStructs, scanUpdate, type Update } from './scan.ts';
export * from './summary.ts';
export { checkNesting, MAX_NESTING } from './values.ts';
