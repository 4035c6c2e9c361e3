import { createRequire } from 'node:module';
import type * as Types from '@trufflesuite/uws-js-unofficial/docs/index.d.ts';

export type Uws = typeof Types;
export type { Types };

const { platform, arch, versions } = process;

// The second is named by its file, because its package would silently fall back to an imitation in JavaScript.
const BUILDS = [
  'uWebSockets.js',
  `@trufflesuite/uws-js-unofficial/binaries/uws_${platform}_${arch}_${versions.modules}.node`,
];

/** The first native build of uWebSockets.js that is installed and runs on this machine. */
export function loadUws(): Uws | undefined {
  // Its default of 4 KiB is too small for a token beside cookies.
  process.env.UWS_HTTP_MAX_HEADERS_SIZE ??= '16384';
  for (const build of BUILDS) {
    try {
      return createRequire(import.meta.url)(build);
    } catch {
      // Not installed, or not for this Node.
    }
  }
  return undefined;
}
