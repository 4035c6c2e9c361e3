import { WeftError } from '@weft/protocol';
import * as Y from 'yjs';
import { Aligner } from '../align.ts';
import { applyDelta, asItem, splice } from '../any-type.ts';
import { keyOf, runsOf, type Shape, type Shared, shapeOf } from '../shape.ts';
import { canBecome, type Member, match } from './match.ts';
import { deletingLast, textDelta } from './text.ts';

/**
 * Edits shared types until they match a shape, with the smallest edit. Content that is not edited keeps its cursors,
 * and other users' concurrent typing.
 */
export class Patcher {
  readonly #aligner = new Aligner();
  /** Each type that is still to be patched, or is new and still to be filled. */
  readonly #work: [have: Shape | Shared, want: Shape][] = [];

  /** `have` must have been read from a document. */
  patch(have: Shape, want: Shape): void {
    this.#work.push([have, want]);
    for (const [old, next] of this.#work)
      this.#patchOne(old instanceof Y.AbstractType ? shapeOf(old) : old, next);
    this.#work.length = 0;
  }

  #patchOne(have: Shape, want: Shape): void {
    const source = have.source as Shared;
    this.#entries(have, want);
    if (have.runs || want.runs) {
      const create = (shape: Shape): unknown =>
        shape.isItem ? asItem(this.#create(shape)) : this.#create(shape);
      const tools = { aligner: this.#aligner, create, reuse: this.#reuse };
      const delta = textDelta(runsOf(have), runsOf(want), tools);
      for (const step of (source as Y.Text)._hasFormatting ? deletingLast(delta) : [delta])
        applyDelta(source, step);
    } else this.#items(source, have.items ?? [], want.items ?? []);
  }

  /** Returns whether the existing content can stay, either unchanged or patched. */
  readonly #reuse = (have: Shape, want: Shape): boolean => {
    if (have === want) return true;
    // A copy of a shape is made in order to change it, so comparing all that it holds would be wasted.
    const isCopy = have.source !== undefined && have.source === want.source;
    if (!isCopy && keyOf(have) === keyOf(want)) return true;
    if (!canBecome(have, want)) return false;
    this.#work.push([have, want]);
    return true;
  };

  readonly #create = (want: Shape): unknown => {
    const { value, name = '' } = want;
    const kind = want.untyped ? 'fragment' : want.kind;
    if (kind === 'value') {
      if (Object.hasOwn(Object(value), 'constructor')) {
        throw new WeftError(
          'INVALID_OPERATION',
          'Yjs cannot store a plain object with the key "constructor".',
        );
      }
      return value instanceof Y.Doc
        ? new Y.Doc({ guid: value.guid, meta: value.meta, autoLoad: value.autoLoad, gc: value.gc })
        : value;
    }
    const named = { element: Y.XmlElement, hook: Y.XmlHook };
    const bare = { map: Y.Map, array: Y.Array, text: Y.Text, 'xml-text': Y.XmlText, fragment: Y.XmlFragment };
    const type = kind === 'element' || kind === 'hook' ? new named[kind](name) : new bare[kind]();
    this.#work.push([type, want]);
    return type;
  };

  /** Attributes are stored just as a map's entries are, so a map's methods serve every type. */
  #entries({ source, entries }: Shape, { entries: wanted }: Shape): void {
    for (const key of entries?.keys() ?? []) if (!wanted?.has(key)) Y.Map.prototype.delete.call(source, key);
    for (const [key, want] of wanted ?? []) {
      const have = entries?.get(key);
      if (!have || !this.#reuse(have, want)) Y.Map.prototype.set.call(source, key, this.#create(want));
    }
  }

  /** Works from the end, so that earlier indexes stay valid. */
  #items(list: Shared, have: readonly Shape[], want: readonly Shape[]): void {
    const members = (shapes: readonly Shape[]): Member[] => shapes.map((shape) => ({ shape }));
    let [to, end] = [have.length, want.length];
    const replaceFrom = (from: number, start: number): void => {
      if (from < to || start < end) splice(list, from, to - from, want.slice(start, end).map(this.#create));
    };
    for (const [old, next] of match(members(have), members(want), this.#aligner).reverse()) {
      replaceFrom(old + 1, next + 1);
      this.#reuse(have[old] as Shape, want[next] as Shape);
      [to, end] = [old, next];
    }
    replaceFrom(0, 0);
  }
}
