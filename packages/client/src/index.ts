export type { Authored, Change, Revert } from './authorship.ts';
export { type ClientOptions, type Middleware, type Packet, WeftClient } from './client.ts';
export type { DocumentOptions, Status, WeftDocument } from './document.ts';
export { type ErrorCode, WeftError } from './errors.ts';
export * from './rest.ts';
export type { ConnectionEvent, Figures, Statistics } from './statistics.ts';
export type { Token } from './token.ts';
