import { Refusal } from './refusal.ts';
import type { Rest } from './rest.ts';

export type RootKind = 'rich text' | 'plain text' | 'map' | 'array';

/** The roots that have content. Yjs does not store the kind of an empty one. */
export type Roots = ReadonlyMap<string, RootKind>;

/** Where the first content goes, unless a root is named. Tiptap and the web app use `default`. */
export const FIRST_ROOT = { markdown: 'default', text: 'text' } as const;

const MAX_NAMED = 30;
const MAX_NAME_LENGTH = 1000;

export const isText = (kind: RootKind | undefined): boolean => kind === 'rich text' || kind === 'plain text';

function kindOf(json: unknown): RootKind {
  if (typeof json === 'string') return 'plain text';
  if (Array.isArray(json)) return 'array';
  const { type, content } = json as { type?: unknown; content?: unknown };
  return type === 'doc' && Array.isArray(content) ? 'rich text' : 'map';
}

/** `path` is that of a document, or of a version. */
export async function rootsAt(rest: Rest, path: string): Promise<Roots> {
  const { data } = await rest.json<Record<string, unknown>>('GET', `${path}/content`);
  return new Map(Object.entries(data).map(([name, json]) => [name, kindOf(json)]));
}

/** As in `"body" (rich text), "cards" (map)`. Text roots come first, so that they are not the ones left out. */
export function nameRoots(roots: Roots): string {
  const named = [...roots]
    .sort(([, one], [, other]) => Number(isText(other)) - Number(isText(one)))
    .slice(0, MAX_NAMED)
    .map(([name, kind]) => `${JSON.stringify(name.slice(0, MAX_NAME_LENGTH))} (${kind})`);
  return named.join(', ') + (roots.size > MAX_NAMED ? `, and ${roots.size - MAX_NAMED} more` : '');
}

/** The root that is meant when none is named. */
export function onlyTextRoot(roots: Roots): string {
  if (roots.size === 0) return FIRST_ROOT.markdown;
  const [only, ...others] = [...roots.keys()].filter((name) => isText(roots.get(name)));
  if (only !== undefined && others.length === 0) return only;
  const problem = only === undefined ? 'no text root' : 'several text roots';
  throw new Refusal(
    'CONFLICT',
    `This document has ${problem}. Call again with \`root\` set to one of: ${nameRoots(roots)}.`,
  );
}
