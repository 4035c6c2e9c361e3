import { z } from '@hono/zod-openapi';
import { WeftError } from '@weft/protocol';
import type { State } from '../workers/jobs.ts';
import type { Call } from './route.ts';

export const CONDITIONS = z.object({
  'If-Match': z.string().optional().describe('Write only if the document still has this ETag'),
  'If-None-Match': z.string().optional().describe('`*`: write only into an empty document'),
});

/** `W/` and quotes are ignored, because proxies weaken the ETags of what they compress, and shells remove quotes. */
export function matches(header: string, { tag, empty }: State): boolean {
  if (header.trim() === '*') return !empty;
  return header.split(',').some((item) => item.trim().replace(/^W\//, '').replaceAll('"', '') === tag);
}

export function conditionFailed(message: string): WeftError {
  return new WeftError('VERSION_CONFLICT', message);
}

/** The check that a write's headers ask for, if any. */
export function conditionOf(call: Call): ((state: State) => void) | undefined {
  const wanted = call.header('if-match');
  const unwanted = call.header('if-none-match');
  if (wanted === undefined && unwanted === undefined) return undefined;
  return (state) => {
    if (wanted !== undefined && !matches(wanted, state)) {
      throw conditionFailed(
        'The document does not match If-Match. Read the document again to get its current ETag.',
      );
    }
    if (unwanted !== undefined && matches(unwanted, state)) {
      throw conditionFailed(
        unwanted.trim() === '*'
          ? 'The document is not empty, and "If-None-Match: *" allows a write only to an empty one.'
          : 'The document matches If-None-Match.',
      );
    }
  };
}
