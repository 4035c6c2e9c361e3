import { Extension } from '@tiptap/core';
import type { Node } from '@tiptap/pm/model';
import { Plugin, PluginKey } from '@tiptap/pm/state';
import { Decoration, DecorationSet, type EditorView } from '@tiptap/pm/view';
import { ySyncPluginKey } from '@tiptap/y-tiptap';
import { type Attribution, type Credit, timeOf } from '@weft/protocol';
import type * as Y from 'yjs';
import { charactersOf, idAt, linesOf } from './characters.ts';
import type { Author, Authors } from './context.ts';
import { overlaps } from './overlaps.ts';

export const colouringKey = new PluginKey<Colouring>('authors');

interface Colouring {
  readonly attribution: Attribution | undefined;
  readonly decorations: DecorationSet;
  /** The authors of the coloured text, in order of appearance. */
  readonly authors: readonly Author[];
}

interface Stretch {
  readonly from: number;
  to: number;
  readonly credit: Credit;
}

const isSameCredit = (a: Credit, b: Credit): boolean => a.user === b.user && a.minute === b.minute;

/** Colours the text by this attribution from now on. Undefined removes the colours. */
export function colourBy(view: EditorView, attribution: Attribution | undefined): void {
  view.dispatch(view.state.tr.setMeta(colouringKey, { attribution }));
}

/** Colours text by decorations, which are no part of the document. They are checked against Yjs's ids after each edit. */
export function colouring(root: Y.XmlFragment, { nameOf, lookOf }: Authors): Extension {
  function decorationOf({ from, to, credit }: Stretch): Decoration {
    const { user, minute } = credit;
    const attributes = {
      class: `authored ${lookOf(user)}`,
      'data-author': nameOf(user),
      'data-at': timeOf(minute),
    };
    return Decoration.inline(from, to, attributes, { credit });
  }

  /** Keeps the decorations in `shown` that are still right, so that a keystroke in a long text redraws little. */
  function colour(doc: Node, attribution: Attribution | undefined, shown = DecorationSet.empty): Colouring {
    const stretches = attribution ? stretchesOf(doc, root, attribution) : [];
    const missing = new Map(stretches.map((stretch) => [stretch.from, stretch]));
    const wrong = shown.find().filter(({ from, to, spec }) => {
      const wanted = missing.get(from);
      const isRight = wanted?.to === to && isSameCredit(wanted.credit, spec.credit);
      if (isRight) missing.delete(from);
      return !isRight;
    });
    return {
      attribution,
      authors: [...new Set(stretches.map(({ credit }) => credit.user))],
      decorations: shown.remove(wrong).add(doc, [...missing.values()].map(decorationOf)),
    };
  }

  const plugin = new Plugin<Colouring>({
    key: colouringKey,
    state: {
      init: (_, { doc }) => colour(doc, undefined),
      apply(transaction, before) {
        const { doc, docChanged, mapping } = transaction;
        const given: Pick<Colouring, 'attribution'> | undefined = transaction.getMeta(colouringKey);
        if (given) return colour(doc, given.attribution, before.decorations);
        if (!docChanged) return before;
        if (transaction.getMeta(ySyncPluginKey)) return colour(doc, before.attribution);
        // The user's own edit is not in Yjs yet. `recolour` replaces these decorations before the browser paints.
        return { ...before, decorations: before.decorations.map(mapping, doc) };
      },
    },
    props: { decorations: (state) => colouringKey.getState(state)?.decorations },
    view(view) {
      function recolour(): void {
        const attribution = !view.isDestroyed && colouringKey.getState(view.state)?.attribution;
        if (attribution) colourBy(view, attribution);
      }
      function updated(_: Uint8Array, origin: unknown): void {
        if (origin === ySyncPluginKey) queueMicrotask(recolour);
      }
      root.doc?.on('update', updated);
      return { destroy: () => root.doc?.off('update', updated) };
    },
  });
  return Extension.create({ name: 'authors', addProseMirrorPlugins: () => [plugin] });
}

/** The ranges to colour. There are none while the editor and Yjs have different text. */
function stretchesOf(doc: Node, root: Y.XmlFragment, attribution: Attribution): Stretch[] {
  let shown = '';
  const places: { position: number; length: number }[] = [];
  doc.descendants(({ text = '' }, position) => {
    for (const { 0: line, index } of linesOf(text)) {
      shown += line;
      places.push({ position: position + index, length: line.length });
    }
  });
  const { text, runs } = charactersOf(root);
  if (text !== shown) return [];

  const stretches: Stretch[] = [];
  for (const { left: run, right: place, inLeft, inRight, length } of overlaps(runs, places)) {
    for (let done = 0; done < length; ) {
      const { value: credit, length: known } = attribution.insertion(idAt(run, inLeft + done) as Y.ID);
      const from = place.position + inRight + done;
      const to = from + Math.min(known, length - done);
      done += to - from;
      if (!credit) continue;
      const last = stretches.at(-1);
      if (last?.to === from && isSameCredit(last.credit, credit)) last.to = to;
      else stretches.push({ from, to, credit });
    }
  }
  return stretches;
}
