import { readdirSync, readFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import { expect, test } from 'vitest';

const SOURCE = join(import.meta.dirname, '../src');

/** For each folder of the hub, and each file at its top, the others that it imports. Type imports count. */
function importsByPart() {
  const imports = new Map();
  for (const name of readdirSync(SOURCE, { recursive: true }).filter((name) => name.endsWith('.ts'))) {
    const file = name.replaceAll('\\', '/');
    const [part] = file.split('/');
    for (const [, path] of readFileSync(join(SOURCE, file), 'utf8').matchAll(
      /(?:from |import\()'(\.[^']+)'/g,
    )) {
      const [other] = posix.join(posix.dirname(file), path).split('/');
      if (other !== part) imports.set(part, (imports.get(part) ?? new Set()).add(other));
    }
  }
  return imports;
}

// Biome's noImportCycles holds the same for files.
test("the hub's folders import each other in one direction only", () => {
  const imports = importsByPart();
  const visited = new Set();
  const circles = [];
  function visit(part, path) {
    if (path.includes(part)) circles.push([...path.slice(path.indexOf(part)), part].join(' -> '));
    if (visited.has(part)) return;
    visited.add(part);
    for (const other of imports.get(part) ?? []) visit(other, [...path, part]);
  }
  for (const part of imports.keys()) visit(part, []);
  expect(imports.get('rooms')).toContain('store');
  expect(circles).toEqual([]);
});
