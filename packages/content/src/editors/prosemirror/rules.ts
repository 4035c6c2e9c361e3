import type { Meanings } from './names.ts';
import { type Schema, spellingOf, storedName } from './schema.ts';
import { NOTHING, type Usage } from './usage.ts';

// y-prosemirror deletes a node that its schema does not allow, with all that is in it. These rules say what that
// would be. Apps extend their schemas, so a type that no editor here has passes, and so does what a root already has.

const INLINE = ['text', 'hardBreak', 'bold', 'italic', 'strike', 'code', 'link', 'footnoteReference'];
const BLOCKS = [
  ...['paragraph', 'heading', 'blockquote', 'codeBlock', 'horizontalRule'],
  ...['bulletList', 'orderedList', 'taskList', 'table', 'footnoteDefinition'],
];
const CELLS = ['tableHeader', 'tableCell'];

const CHILDREN = new Map<string, readonly string[]>([
  ...['doc', 'blockquote', 'footnoteDefinition', 'listItem', 'taskItem', ...CELLS].map(
    (type) => [type, BLOCKS] as const,
  ),
  ['paragraph', INLINE],
  ['heading', INLINE],
  ['codeBlock', ['text']],
  ['bulletList', ['listItem']],
  ['orderedList', ['listItem']],
  ['taskList', ['taskItem']],
  ['table', ['tableHeaderRow', 'tableRow']],
  ['tableHeaderRow', CELLS],
  ['tableRow', CELLS],
  ...['horizontalRule', 'hardBreak', 'image'].map((type) => [type, []] as const),
]);
const ITEMS = ['listItem', 'taskItem'];
const NEVER_EMPTY = ['blockquote', 'bulletList', 'orderedList', 'taskList', 'table', ...ITEMS, ...CELLS];

/** Whether this is another editor's name, which the schema does not have. */
export function isForeign(name: string, schema: Schema, meanings: Meanings): boolean {
  const type = meanings.get(name)?.type;
  return type !== undefined && (!spellingOf(schema.types, type) || storedName(schema, type) !== name);
}

/** An attribute that the schema always stores, and that these nodes or marks lack. */
export const missingAttribute = (usage: Usage, { always = [] }: Schema): string | undefined =>
  always.find((path) => usage.has(path.replace(/\..*/, '')) && !usage.has(path));

/** Describes the first thing in `want` that the editor would delete. Returns undefined if it would keep everything. */
export function misfit(want: Usage, have: Usage, schema: Schema, meanings: Meanings): string | undefined {
  const typeOf = (name: string): string | undefined =>
    name === 'doc' || name === 'text' ? name : meanings.get(name)?.type;
  const besideImages = (have.images ?? schema.images) === 'inline' ? INLINE : BLOCKS;

  for (const [name, { children, first }] of want.types) {
    const type = typeOf(name);
    if (type === undefined) continue;
    if (isForeign(name, schema, meanings)) {
      const own = spellingOf(schema.types, type)
        ? `: its name for that is "${storedName(schema, type)}"`
        : '';
      return `"${name}"${own}`;
    }
    const allowed = CHILDREN.get(type);
    for (const child of allowed ? children : []) {
      const childType = typeOf(child);
      if (childType === undefined || have.holds(name, child)) continue;
      const fits = childType === 'image' ? allowed === besideImages : allowed?.includes(childType);
      if (!fits) return `"${child}" directly inside "${name}"`;
    }
    for (const child of first) {
      if (have.types.get(name)?.first.has(child)) continue;
      if (child === NOTHING && NEVER_EMPTY.includes(type)) return `an empty "${name}"`;
      if (ITEMS.includes(type) && child !== 'paragraph')
        return `a "${name}" that does not start with a paragraph`;
    }
  }
  const [name, attribute] = missingAttribute(want, schema)?.split('.') ?? [];
  return name && `a "${name}" without the attribute "${attribute}"`;
}
