import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { packageFile } from '../../src/package-files.ts';

/** Saves the code block of a page that has the given words, where its imports resolve. Gives the file's path. */
export function example(page, words, edit = (code) => code) {
  const blocks = readFileSync(packageFile(page), 'utf8').matchAll(/^```(?:jsx?|python)\n(.*?)^```$/gms);
  const code = [...blocks].map(([, block]) => block).find((block) => block.includes(words));
  if (!code) throw new Error(`${page} has no example with ${words}.`);
  mkdirSync(packageFile('.cache'), { recursive: true });
  const folder = mkdtempSync(packageFile('.cache', 'example-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  writeFileSync(join(folder, 'example.mjs'), edit(code));
  return join(folder, 'example.mjs');
}
