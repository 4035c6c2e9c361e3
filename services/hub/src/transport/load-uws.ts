import { createRequire } from 'node:module';
import type * as Types from '@trufflesuite/uws-js-unofficial/docs/index.d.ts';
import { packageFile } from '../package-files.ts';
import type { TransportName } from './transport.ts';

export type Uws = typeof Types;
export type { Types };

const { platform, arch, versions } = process;
const requireBuild = createRequire(import.meta.url);

const BUILDS = [
  // From `npm run setup:uws`, in a checkout or in the Docker image.
  packageFile('vendor', 'uWebSockets.js', 'uws.js'),
  // Installed by an app that depends on Weft.
  'uWebSockets.js',
  // The binary is named directly, because its package would silently fall back to an imitation in JavaScript.
  `@trufflesuite/uws-js-unofficial/binaries/uws_${platform}_${arch}_${versions.modules}.node`,
];

export interface LoadedUws {
  /** The first build that loads. Undefined if the hub is to use ws. */
  readonly uws: Uws | undefined;
  /** For each build that is installed but does not load, a message that says why. */
  readonly failures: readonly string[];
}

function pathOf(build: string): string | undefined {
  try {
    return requireBuild.resolve(build);
  } catch {
    return undefined;
  }
}

function reasonOf({ message }: Error): string {
  const glibc = /GLIBC_([\d.]+)' not found/.exec(message)?.[1];
  return glibc
    ? `it needs glibc ${glibc}, which is newer than this system's. Debian 13 and Ubuntu 24.04 are new enough`
    : message.replace(/\s+/g, ' ').replace(/\.$/, '');
}

/** Loads uWebSockets.js, if TRANSPORT allows it. Throws if TRANSPORT demands it and no build loads. */
export function loadUws(transport: TransportName | 'auto'): LoadedUws {
  const failures: string[] = [];
  if (transport === 'ws') return { uws: undefined, failures };
  // Its default of 4 KiB is too small for a token together with cookies.
  process.env.UWS_HTTP_MAX_HEADERS_SIZE ??= '16384';
  for (const path of BUILDS.flatMap((build) => pathOf(build) ?? [])) {
    try {
      return { uws: requireBuild(path), failures };
    } catch (error) {
      failures.push(`The uWebSockets.js at ${path} cannot be loaded: ${reasonOf(error as Error)}.`);
    }
  }
  if (transport === 'auto') return { uws: undefined, failures };
  throw new Error(
    failures.length > 0
      ? `${failures.join(' ')} Unset TRANSPORT to use ws instead.`
      : 'TRANSPORT is uws, but no uWebSockets.js is installed for this Node. Run "npm run setup:uws", or unset TRANSPORT.',
  );
}
