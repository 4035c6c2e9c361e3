import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';

// A package can import itself by name, which works alike from the sources and from the bundle.
const manifest = createRequire(import.meta.url).resolve('y-weft/package.json');

export const VERSION: string = JSON.parse(readFileSync(manifest, 'utf8')).version;

/** The path of a file that ships with the package. */
export function packageFile(...path: string[]): string {
  return join(dirname(manifest), ...path);
}
