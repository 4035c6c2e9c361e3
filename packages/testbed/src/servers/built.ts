import { fileURLToPath } from 'node:url';

/** The path of a file of the build, whether this runs from its source or from there. */
export function built(name: string): string {
  return fileURLToPath(
    new URL(import.meta.url.endsWith('.ts') ? `../../../../dist/${name}` : name, import.meta.url),
  );
}
