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
  /** The close reason, where it is not the entry's own name. */
  readonly reason?: string;
}

/** Every way in which the hub says no, and how each reads on a socket and in REST. */
export const ERRORS = {
  INTERNAL_ERROR: { close: 1011, rest: 'INTERNAL_ERROR' },
  SHUTTING_DOWN: { close: 1012, rest: 'SERVICE_UNAVAILABLE', reason: 'SERVICE_UNAVAILABLE' },
  SERVICE_UNAVAILABLE: { close: 1013, rest: 'SERVICE_UNAVAILABLE' },
  OPERATION_TIMEOUT: { close: 1013, rest: 'SERVICE_UNAVAILABLE' },
  RATE_LIMIT_EXCEEDED: { close: 1013, rest: 'RATE_LIMITED' },
  SLOW_CONSUMER: { close: 1013, rest: 'SERVICE_UNAVAILABLE' },
  PROTOCOL_ERROR: { close: 4400, rest: 'VALIDATION_ERROR' },
  INVALID_OPERATION: { close: 4400, rest: 'VALIDATION_ERROR' },
  CONFLICT: { close: 4400, rest: 'CONFLICT' },
  VERSION_CONFLICT: { close: 4400, rest: 'VERSION_CONFLICT' },
  INSUFFICIENT_PERMISSIONS: { close: 4403, rest: 'FORBIDDEN' },
  DOCUMENT_LOCKED: { close: 4403, rest: 'DOCUMENT_LOCKED' },
  NOT_FOUND: { close: 4404, rest: 'NOT_FOUND' },
  DOCUMENT_NOT_FOUND: { close: 4404, rest: 'NOT_FOUND' },
  DOCUMENT_DELETED: { close: 4410, rest: 'DOCUMENT_DELETED' },
  OPERATION_REJECTED: { close: 4413, rest: 'TOO_LARGE' },
} as const satisfies Record<string, Entry>;

export type ErrorKind = keyof typeof ERRORS;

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

  /** Anything that is not already a refusal becomes one that gives nothing away. */
  static from(error: unknown): WeftError {
    if (error instanceof WeftError) return error;
    return new WeftError('INTERNAL_ERROR', 'The hub failed; its log has the cause.', { cause: error });
  }

  /** The code that a socket is told. */
  get code(): string {
    const entry: Entry = ERRORS[this.kind];
    return entry.reason ?? this.kind;
  }
}
