import { ERRORS, type ErrorKind, isRecoverable } from '@weft/protocol';

export type ErrorCode = Exclude<ErrorKind, 'SHUTTING_DOWN'>;

export interface Context {
  /** The id of the document, unless it concerns the whole socket. */
  readonly document?: string | undefined;
  /** What the hub added, such as `retry_after` in seconds. */
  readonly details?: Record<string, unknown>;
  /** The HTTP status, for a REST call. */
  readonly status?: number;
  readonly requestId?: string;
  readonly recoverable?: boolean;
  readonly cause?: unknown;
}

export const isCode = (text: unknown): text is ErrorCode => Object.hasOwn(ERRORS, String(text));

/** Why something failed. `message` is for developers. */
export class WeftError extends Error {
  override readonly name = 'WeftError';
  readonly code: ErrorCode;
  /** A sentence for end users. */
  readonly advice: string;
  /** Whether trying again later may succeed. */
  readonly recoverable: boolean;
  readonly context: Context;

  /** A newer hub may send a code that this client does not know. The error keeps that code, and gets general advice. */
  constructor(code: string, message: string, context: Context = {}) {
    super(message, context);
    const kind = isCode(code) ? code : 'INTERNAL_ERROR';
    this.code = code as ErrorCode;
    this.advice = ERRORS[kind].advice;
    this.recoverable = context.recoverable ?? isRecoverable(kind);
    this.context = context;
  }
}

export const failure = (message: string, context?: Context): WeftError =>
  new WeftError('CONNECTION_FAILED', message, context);
