import { z } from '@hono/zod-openapi';

const MAX_BYTES = 16 * 1024;
const MAX_DEPTH = 64;

function objection(value: unknown, depth: number): string | undefined {
  if (value === undefined) return 'must be JSON';
  if (typeof value === 'number' && Math.abs(value) > Number.MAX_SAFE_INTEGER)
    return 'has a number that is too large to keep exactly. Send that number as a string';
  if (typeof value !== 'object' || value === null) return undefined;
  if (depth === MAX_DEPTH) return `must not be nested more than ${MAX_DEPTH} deep`;
  return Object.values(value)
    .map((item) => objection(item, depth + 1))
    .find(Boolean);
}

/** The app's own JSON about a document. */
export const APP_METADATA = z
  .unknown()
  .superRefine((value, context) => {
    const message =
      objection(value, 0) ??
      (Buffer.byteLength(JSON.stringify(value)) > MAX_BYTES
        ? `must not be over ${MAX_BYTES} bytes as JSON`
        : undefined);
    if (message) context.addIssue(message);
  })
  .describe("Your app's own JSON, up to 16 KiB");
