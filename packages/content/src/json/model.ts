import { Aligner } from '../align.ts';
import { hasTwoParts, isObject, jsonOf } from '../json.ts';
import { retype } from '../patch/retype.ts';
import { holdsRichText, isBlank, plain, type Shape } from '../shape.ts';
import { counterparts } from './counterparts.ts';
import { Neighbours } from './neighbours.ts';
import { onlyWords, richTextOfJson } from './rich-text.ts';
import { itemOfJson, valueOfJson } from './values.ts';
import { withText } from './words.ts';

const hasOnlyKeys = (json: object, ...keys: string[]): boolean =>
  Object.keys(json).every((key) => keys.includes(key));

const isDoc = (json: Record<string, unknown>): boolean =>
  json.type === 'doc' &&
  Array.isArray(json.content ?? []) &&
  isObject(json.attrs ?? {}) &&
  hasOnlyKeys(json, 'type', 'attrs', 'content');

/** The kind of shared type that this JSON becomes in a root, or in another untyped type. */
export function kindOfJson(json: unknown, have?: Shape): Shape['kind'] {
  if (typeof json === 'string') return 'text';
  if (Array.isArray(json)) return 'array';
  if (!isObject(json)) return 'value';
  if (have && hasTwoParts(have) && isTwoParts(json)) return have.kind;
  return isDoc(json) && have?.kind !== 'map' ? 'fragment' : 'map';
}

const isTwoParts = (json: unknown): json is { attrs: Record<string, unknown>; children: unknown } =>
  isObject(json) && isObject(json.attrs) && 'children' in json && hasOnlyKeys(json, 'attrs', 'children');

/** Where a part of the JSON goes. */
interface Place {
  /** What it replaces. */
  readonly old: Shape | undefined;
  /** What it is modelled on: what it replaces, or else a neighbour. */
  readonly model: Shape | undefined;
  /** The shapes that play the same role, nearest first. */
  readonly neighbours: readonly Neighbours[];
}

/**
 * JSON does not say what is a shared type and what a plain value, and an app expects one or the other.
 * So each part is modelled on what it replaces, or if it is new, on its neighbours. With no model it is plain.
 */
export function shapeOfJson(json: unknown, root: Shape, examples: readonly Shape[] = []): Shape {
  return new Modeller().shape(json, { old: root, model: root, neighbours: [new Neighbours(examples)] });
}

class Modeller {
  readonly #aligner = new Aligner();

  shape(json: unknown, place: Place): Shape {
    const { old, model } = place;
    if (old?.kind === 'value') return plain(valueOfJson(json, old.value, this.#aligner));
    if (!model || model.kind === 'value') return plain(json);
    const neighbours = old ? [new Neighbours([old]), ...place.neighbours] : place.neighbours;
    const { name, untyped } = model;

    if (hasTwoParts(model) && isTwoParts(json)) {
      const children = this.shape(json.children, place);
      if (children.kind === 'value') return plain(json);
      return { ...children, entries: this.#entries(json.attrs, old, neighbours) };
    }
    const followsJson = old ? isBlank(old) : untyped && model.kind !== 'fragment';
    const kind = followsJson ? kindOfJson(json) : model.kind;
    if ((kind === 'text' || kind === 'xml-text') && typeof json === 'string')
      return this.#text(json, { ...old, kind, untyped, items: undefined }, model);
    if (kind === 'array' && Array.isArray(json))
      return { ...old, kind, untyped, items: this.#items(json, old?.items ?? [], neighbours) };
    if ((kind === 'map' || kind === 'hook') && isObject(json))
      return { kind, name, untyped, source: old?.source, entries: this.#entries(json, old, neighbours) };
    if ((kind === 'fragment' || kind === 'element') && isObject(json))
      return richTextOfJson(json, old, { ...model, kind }, this.#aligner);
    return plain(json);
  }

  #text(text: string, old: Shape, model: Shape): Shape {
    if (!holdsRichText(model)) return { ...old, runs: retype(old.runs ?? [], text, this.#aligner) };
    const reworded = old.runs && withText(old, text, this.#aligner);
    if (!reworded) throw onlyWords(model);
    return reworded;
  }

  /**
   * A new key is modelled on the same key in a neighbour, or else on the other values, if those are all of one kind.
   */
  #entries(
    json: Record<string, unknown>,
    old: Shape | undefined,
    maps: readonly Neighbours[],
  ): Map<string, Shape> {
    const values = maps.find((each) => each.values)?.values;
    const entries = Object.entries(json).map(([key, value]) => {
      const neighbours = [...maps.flatMap((each) => each.at(key) ?? []), ...(values?.alike ? [values] : [])];
      const was = old?.entries?.get(key);
      return [key, this.shape(value, { old: was, model: was ?? neighbours[0]?.first, neighbours })] as const;
    });
    return new Map(entries);
  }

  /** A new item is modelled on the other items, if those are all of one kind. */
  #items(json: readonly unknown[], old: readonly Shape[], lists: readonly Neighbours[]): Shape[] {
    const neighbours = lists.flatMap(({ items }) => items ?? []);
    const model = neighbours[0]?.alike ? neighbours[0].first : undefined;
    const [before, after] = [old.map((item) => itemOfJson(jsonOf(item))), json.map(itemOfJson)];
    return counterparts(before, after, this.#aligner).map((from = -1, at) => {
      const was = old[from];
      if (was && before[from]?.key === after[at]?.key) return was;
      return this.shape(json[at], { old: was, model: was ?? model, neighbours });
    });
  }
}
