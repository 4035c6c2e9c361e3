import { WeftError } from '@weft/protocol';
import { z } from 'zod';

/** The most that a WebSocket close frame has room for. */
const MAX_REASON_BYTES = 123;

function fit(reason: string): string {
  const { read } = new TextEncoder().encodeInto(reason, new Uint8Array(MAX_REASON_BYTES));
  return reason.slice(0, read);
}

/** A close code and reason of the app's own. */
export const CLOSE = z.object({
  code: z.int().min(4000).max(4999),
  reason: z.string().overwrite(fit).nullish(),
});

export type Close = z.infer<typeof CLOSE>;

export const closeOf = (refusal: WeftError): Close | undefined => refusal.details.close as Close | undefined;

/** Adds to a refusal the `close` of the app's answer, if the answer has a valid one. */
export function withClose(refusal: WeftError, answer: unknown): WeftError {
  const { data: close } = CLOSE.safeParse((answer as { close?: unknown } | null | undefined)?.close);
  if (!close || closeOf(refusal)) return refusal;
  return new WeftError(refusal.kind, refusal.message, { details: { ...refusal.details, close } });
}
