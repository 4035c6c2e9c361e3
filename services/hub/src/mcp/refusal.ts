import { ERRORS, type RestCode, WeftError } from '@weft/protocol';

/** A refusal by a REST route or by a tool, which the model is told of. */
export class Refusal extends Error {
  readonly code: RestCode;
  readonly details: Readonly<Record<string, unknown>>;

  constructor(code: RestCode, message: string, details: Record<string, unknown> = {}) {
    super(message);
    this.code = code;
    this.details = details;
  }

  /** Any other error becomes the same generic message as in REST, which reveals nothing internal. */
  static from(error: unknown): Refusal {
    if (error instanceof Refusal) return error;
    const { kind, code, message, details } = WeftError.from(error);
    return new Refusal(ERRORS[kind].rest, message, { ...details, reason: code });
  }
}

function nextStep({ code, details }: Refusal): string | undefined {
  if (details.reason === 'DOCUMENT_NOT_FOUND')
    return 'Find its id with list_documents or search_documents, or make it with create_document.';
  switch (code) {
    case 'UNAUTHORIZED':
    case 'FORBIDDEN':
      return 'Trying again will not help. Tell the user that you lack this right.';
    case 'DOCUMENT_LOCKED':
      return 'You can still read it. Ask the user to have an admin unlock it.';
    case 'DOCUMENT_DELETED':
      return 'These tools cannot restore it. Tell the user.';
    case 'TOO_LARGE':
      return 'Write less at a time.';
    case 'RATE_LIMITED':
    case 'SERVICE_UNAVAILABLE':
      // An append that may have been stored must not be sent again blindly. Its message says what to do.
      return details.outcome === 'unknown'
        ? undefined
        : `Wait ${details.retry_after ?? 1} s, then try again.`;
    default:
      return undefined;
  }
}

/** What went wrong, and what the model can do about it. */
export function explain(error: unknown): string {
  const refusal = Refusal.from(error);
  return [refusal.message, nextStep(refusal)].filter(Boolean).join(' ');
}
