import type { Logger } from 'pino';
import type { OnBehalf } from '../api/operations.ts';
import { readBytes } from '../api/request.ts';
import { decodeUtf8Body, invalid, parseJsonBody } from '../input.ts';
import type { Settings } from '../settings.ts';

/** A message is parsed on the main thread. This is more than a model writes in one call. */
const MAX_BODY_BYTES = 1024 * 1024;

interface McpParts {
  readonly settings: Pick<Settings, 'maxMessageBytes'>;
  readonly logger: Logger;
}

/** Read here and not by the SDK, so that REST's limits on size and on stalled bodies hold. */
async function readMessage(request: Request, maxBytes: number): Promise<unknown> {
  const message = parseJsonBody(decodeUtf8Body(await readBytes(request, maxBytes)));
  // MCP dropped batches in 2025-06-18. One that cancels its own request would never be answered.
  if (Array.isArray(message)) throw invalid('Send one JSON-RPC message in each request, not a batch.');
  return message;
}

/** Answers `/api/mcp`, for a caller who has been let in. */
export function mcpEndpoint({
  settings,
  logger,
}: McpParts): (request: Request, caller: OnBehalf) => Promise<Response> {
  const maxBytes = Math.min(settings.maxMessageBytes, MAX_BODY_BYTES);
  return async (request, caller) => {
    const message = request.method === 'POST' ? await readMessage(request, maxBytes) : undefined;
    // The SDK is loaded on first use, so that a hub without agents does not pay for it.
    const { answer } = await import('./server.ts');
    return answer(request, message, caller, logger);
  };
}
