import type { Extension } from '@tiptap/core';
import { Collaboration } from '@tiptap/extension-collaboration';
import { type EditorState, Plugin, type PluginView } from '@tiptap/pm/state';
import { ySyncPluginKey } from '@tiptap/y-tiptap';
import type * as Y from 'yjs';
import { bindingOf } from './binding-state.ts';
import { editorMisfit } from './fit.ts';

/**
 * Tiptap's Collaboration extension, with two changes. It writes only the user's own edits to the Y.Doc.
 * And it is disconnected while the document has content that the editor would delete (see fit.ts).
 */
export function binding(doc: Y.Doc): Extension {
  return Collaboration.extend({
    addProseMirrorPlugins() {
      const plugins = this.parent?.() ?? [];
      return plugins.map((plugin) => (plugin.spec.key === ySyncPluginKey ? guarded(plugin, doc) : plugin));
    },
  }).configure({ document: doc });
}

// The binding writes nothing while its mutex, `mux`, is held. It holds the mutex itself while it shows a remote change.
function guarded({ spec }: Plugin, doc: Y.Doc): Plugin {
  return new Plugin({
    ...spec,

    filterTransaction(transaction, state) {
      const { prosemirrorView, mux } = bindingOf(state);
      // A disconnected editor shows old content, so it accepts no changes.
      if (!prosemirrorView) return false;
      if (!transaction.docChanged || transaction.getMeta(ySyncPluginKey)) return true;
      // Other plugins react to a remote change with edits of their own, such as linking URLs or padding tables.
      // Refuse those. They come while the mutex is held, and then `mux` does not call its function.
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
        // The binding would also tidy the Y.Doc after a click or a remote cursor move. Holding the mutex prevents that.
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
      // Check each update before the binding's observer sees it. React would remove the editor too late.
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
