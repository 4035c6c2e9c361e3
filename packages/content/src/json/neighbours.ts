import { isBlank, type Shape } from '../shape.ts';

/** Parts of a document that play one role, such as the cards of a board, or the titles of those cards. */
export class Neighbours {
  readonly shapes: readonly Shape[];
  /** The first shape that shows their kind. A null value could stand for any kind, so it is skipped. */
  readonly first: Shape | undefined;
  /** Whether all are shared types of one kind. */
  readonly alike: boolean;
  #byKey: Map<string, Neighbours> | undefined;
  #items: Neighbours | undefined;
  #values: Neighbours | undefined;

  constructor(shapes: readonly Shape[]) {
    const tells = (shape: Shape): boolean => (shape.kind === 'value' ? shape.value != null : !isBlank(shape));
    const first = shapes.find(tells) ?? shapes[0];
    this.shapes = shapes;
    this.first = first;
    this.alike =
      first?.kind !== 'value' &&
      shapes.every(({ kind, untyped }) => kind === first?.kind || (untyped && first?.untyped));
  }

  /** The values that the shapes have under a key, or undefined if none has the key. */
  at(key: string): Neighbours | undefined {
    if (!this.#byKey) {
      const all = new Map<string, Shape[]>();
      for (const { entries = [] } of this.shapes)
        for (const [each, value] of entries) all.get(each)?.push(value) ?? all.set(each, [value]);
      this.#byKey = new Map([...all].map(([each, shapes]) => [each, new Neighbours(shapes)]));
    }
    return this.#byKey.get(key);
  }

  /** The values that the shapes have under any key. */
  get values(): Neighbours | undefined {
    this.#values ??= new Neighbours(this.shapes.flatMap(({ entries }) => [...(entries?.values() ?? [])]));
    return this.#values.first && this.#values;
  }

  get items(): Neighbours | undefined {
    this.#items ??= new Neighbours(this.shapes.flatMap(({ items = [] }) => items));
    return this.#items.first && this.#items;
  }
}
