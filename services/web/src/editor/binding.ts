import type { Extension } from '@tiptap/core';
import { Collaboration } from '@tiptap/extension-collaboration';
import { type EditorState, Plugin, type PluginView } from '@tiptap/pm/state';
import { type ProsemirrorBinding, type SyncPluginState, ySyncPluginKey } from '@tiptap/y-tiptap';
import type * as Y from 'yjs';
import { editorMisfit } from './fit.ts';

/** Tiptap's Collaboration, but it writes only the user's own edits, and never sees a document that does not fit. */
export function binding(doc: Y.Doc): Extension {
  return Collaboration.extend({
    addProseMirrorPlugins() {
      const plugins = this.parent?.() ?? [];
      return plugins.map((plugin) => (plugin.spec.key === ySyncPluginKey ? guarded(plugin, doc) : plugin));
    },
  }).configure({ document: doc });
}

const bindingOf = (state: EditorState): ProsemirrorBinding =>
  (ySyncPluginKey.getState(state) as SyncPluginState).binding;

// The binding writes nothing while its mutex, `mux`, is held. It holds the mutex itself while it shows a remote change.
function guarded({ spec }: Plugin, doc: Y.Doc): Plugin {
  return new Plugin({
    ...spec,

    filterTransaction(transaction, state) {
      const { prosemirrorView, mux } = bindingOf(state);
      // An unbound editor is out of date, and stands still until it is removed.
      if (!prosemirrorView) return false;
      if (!transaction.docChanged || transaction.getMeta(ySyncPluginKey)) return true;
      // Other plugins answer a remote change with edits of their own: they link URLs and pad tables.
      let isOwnEdit = false;
      mux(() => {
        isOwnEdit = true;
      });
      return isOwnEdit;
    },

    view(view) {
      let bound: PluginView | undefined;

      function update(_: unknown, before: EditorState): void {
        const write = (): void => bound?.update?.(view, before);
        // Left alone, the binding also writes after a click or another's cursor move, to tidy the document.
        if (view.state.doc === before.doc) bindingOf(view.state).mux(write);
        else write();
      }

      function unbind(): void {
        bound?.destroy?.();
        bound = undefined;
      }

      function bindWhileFitting(): void {
        if (editorMisfit(doc)) unbind();
        else if (!bound) {
          bound = spec.view?.(view);
          // Until the binding has seen content in an update, it would not write an edit that deletes everything.
          update(view, view.state);
        }
      }

      bindWhileFitting();
      // The binding hears of an update as an observer, and React would remove the editor only after that.
      doc.on('beforeObserverCalls', bindWhileFitting);
      return {
        update,
        destroy() {
          doc.off('beforeObserverCalls', bindWhileFitting);
          unbind();
        },
      };
    },
  });
}
