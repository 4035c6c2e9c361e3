import type { Shape } from '../../shape.ts';
import { markName } from './layout.ts';

/** How a document uses one type of node or mark. The marks of a text count as children of the node that holds it. */
interface Use {
  readonly attrs: Set<string>;
  readonly children: Set<string>;
  /** What such nodes start with. */
  readonly first: Set<string>;
}

export type Placement = 'inline' | 'block';

/** The first child of an empty node. */
export const NOTHING = '';

/** Yjs does not store a ProseMirror schema. What a root uses, by its stored names, is all that is known of it. */
export class Usage {
  readonly types = new Map<string, Use>();

  constructor(root: Shape) {
    this.#add('doc', root);
  }

  /** Whether the root has this type, or with "type.attribute", that attribute. */
  has(path: string): boolean {
    const [name = '', attribute] = path.split('.');
    const use = this.types.get(name);
    return use !== undefined && (attribute === undefined || use.attrs.has(attribute));
  }

  holds(parent: string, child: string): boolean {
    return this.types.get(parent)?.children.has(child) ?? false;
  }

  /** Where the root has its images. Undefined if it has none. */
  get images(): Placement | undefined {
    const parents = [...this.types.keys()].filter((name) => this.holds(name, 'image'));
    if (parents.length === 0) return undefined;
    return parents.some((name) => name === 'paragraph' || name === 'heading') ? 'inline' : 'block';
  }

  #use(name: string, attrs: Iterable<string>): Use {
    const use = this.types.get(name) ?? { attrs: new Set(), children: new Set(), first: new Set() };
    this.types.set(name, use);
    for (const attribute of attrs) use.attrs.add(attribute);
    return use;
  }

  #add(name: string, { entries, items = [] }: Shape): void {
    const { children, first } = this.#use(name, entries?.keys() ?? []);
    first.add(items[0] ? (items[0].name ?? 'text') : NOTHING);
    for (const item of items) {
      children.add(item.name ?? 'text');
      if (item.name !== undefined) this.#add(item.name, item);
      for (const { format } of item.runs ?? []) {
        for (const key in format) {
          children.add(markName(key));
          this.#use(markName(key), Object.keys(Object(format[key])));
        }
      }
    }
  }
}

const usages = new WeakMap<Shape, Usage>();

export function usageOf(root: Shape): Usage {
  const usage = usages.get(root) ?? new Usage(root);
  usages.set(root, usage);
  return usage;
}
