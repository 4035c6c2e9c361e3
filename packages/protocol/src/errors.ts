/** The codes of REST answers, with their HTTP status. */
export const HTTP_STATUS = {
  UNAUTHORIZED: 401,
  FORBIDDEN: 403,
  NOT_FOUND: 404,
  CONFLICT: 409,
  DOCUMENT_DELETED: 410,
  VERSION_CONFLICT: 412,
  TOO_LARGE: 413,
  VALIDATION_ERROR: 422,
  DOCUMENT_LOCKED: 423,
  RATE_LIMITED: 429,
  INTERNAL_ERROR: 500,
  SERVICE_UNAVAILABLE: 503,
} as const;

export type RestCode = keyof typeof HTTP_STATUS;

interface Entry {
  /** y-websocket stops for good on 4400-4499, and retries on the rest. */
  readonly close: number;
  readonly rest: RestCode;
  /** A sentence for end users. */
  readonly advice: string;
}

function entry(close: number, rest: RestCode, advice: string): Entry {
  return { close, rest, advice };
}

const RETRYING = 'Your changes are kept here, and will be sent when it is back.';

/** Every kind of refusal or client failure, with its close code, its REST code, and advice for end users. */
export const ERRORS = {
  CONNECTION_FAILED: entry(1006, 'SERVICE_UNAVAILABLE', `The server cannot be reached. ${RETRYING}`),
  CACHE_FAILED: entry(
    1006,
    'INTERNAL_ERROR',
    'This browser cannot keep a copy. Stay on the page until it is saved.',
  ),
  INTERNAL_ERROR: entry(1011, 'INTERNAL_ERROR', `The server has a problem. ${RETRYING}`),
  SHUTTING_DOWN: entry(1012, 'SERVICE_UNAVAILABLE', `The server is restarting. ${RETRYING}`),
  MAINTENANCE_MODE: entry(1012, 'SERVICE_UNAVAILABLE', `The server is under maintenance. ${RETRYING}`),
  SERVICE_UNAVAILABLE: entry(1013, 'SERVICE_UNAVAILABLE', `The server is unavailable. ${RETRYING}`),
  OPERATION_TIMEOUT: entry(1013, 'SERVICE_UNAVAILABLE', 'The server is slow to answer. Wait a moment.'),
  RATE_LIMIT_EXCEEDED: entry(1013, 'RATE_LIMITED', 'Too much was sent at once. Wait a moment.'),
  CONNECTION_LIMIT_EXCEEDED: entry(
    1013,
    'SERVICE_UNAVAILABLE',
    'Too many people are connected. Wait a moment.',
  ),
  SLOW_CONSUMER: entry(1013, 'SERVICE_UNAVAILABLE', 'Your connection fell behind, and is catching up.'),
  UPDATE_MISSING: entry(1013, 'CONFLICT', 'An earlier change did not arrive, and is being sent again.'),
  CONNECTION_TIMEOUT: entry(4000, 'SERVICE_UNAVAILABLE', 'The connection timed out. Check your network.'),
  TOKEN_EXPIRED: entry(4001, 'UNAUTHORIZED', 'Your sign-in has expired. Sign in again to go on.'),
  TOO_MANY_ERRORS: entry(4999, 'RATE_LIMITED', 'Too many changes were refused. Wait a moment.'),
  PROTOCOL_ERROR: entry(
    4400,
    'VALIDATION_ERROR',
    'The app and the server misunderstood each other. Reload the page.',
  ),
  INVALID_OPERATION: entry(4400, 'VALIDATION_ERROR', 'That is not possible. Check what you entered.'),
  CONFLICT: entry(4400, 'CONFLICT', 'That exists already. Choose another name.'),
  VERSION_CONFLICT: entry(4400, 'VERSION_CONFLICT', 'The document has changed meanwhile. Try again.'),
  AUTHENTICATION_FAILED: entry(4401, 'UNAUTHORIZED', 'You are not signed in. Sign in to go on.'),
  TOKEN_REVOKED: entry(
    4401,
    'UNAUTHORIZED',
    'Your access was withdrawn. Sign in again, or ask an administrator.',
  ),
  INSUFFICIENT_PERMISSIONS: entry(4403, 'FORBIDDEN', 'You may not do that. Ask the owner for access.'),
  KICKED: entry(4403, 'FORBIDDEN', 'An administrator disconnected you. Reload the page to rejoin.'),
  // Closes only a socket to a new subdocument, whose client must come back to save it after the unlock.
  DOCUMENT_LOCKED: entry(
    1013,
    'DOCUMENT_LOCKED',
    'The document is locked. Your changes will be sent when it is unlocked.',
  ),
  NOT_FOUND: entry(4404, 'NOT_FOUND', 'That does not exist. Check the link.'),
  DOCUMENT_NOT_FOUND: entry(4404, 'NOT_FOUND', 'The document does not exist. Check the link.'),
  DOCUMENT_DELETED: entry(
    4410,
    'DOCUMENT_DELETED',
    'The document has been deleted. Its owner can restore it.',
  ),
  OPERATION_REJECTED: entry(4413, 'TOO_LARGE', 'That is too large. Reload the page, and add less at a time.'),
};

export type ErrorKind = keyof typeof ERRORS;

/** Whether a retry may succeed. */
export function isRecoverable(kind: ErrorKind): boolean {
  return Math.floor(ERRORS[kind].close / 100) !== 44;
}

/** A refusal whose message is fit to show to the caller. */
export class WeftError extends Error {
  override readonly name = 'WeftError';
  readonly kind: ErrorKind;
  readonly details: Record<string, unknown>;

  constructor(
    kind: ErrorKind,
    message: string,
    options: { details?: Record<string, unknown>; cause?: unknown } = {},
  ) {
    super(message, options);
    this.kind = kind;
    this.details = options.details ?? {};
  }

  /** Any other error becomes an INTERNAL_ERROR, whose message reveals nothing internal. */
  static from(error: unknown): WeftError {
    if (error instanceof WeftError) return error;
    return new WeftError('INTERNAL_ERROR', 'The hub had an internal error. Its log has the cause.', {
      cause: error,
    });
  }

  /** The code that is sent to a socket. It also labels the metric of errors. */
  get code(): string {
    return this.kind === 'SHUTTING_DOWN' ? 'SERVICE_UNAVAILABLE' : this.kind;
  }

  get recoverable(): boolean {
    return isRecoverable(this.kind);
  }

  /** Seconds that the caller should wait before it tries again. */
  get retryAfter(): number {
    return Number(this.details.retry_after ?? 1);
  }
}
