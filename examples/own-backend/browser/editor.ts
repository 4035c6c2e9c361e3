// Tiptap on the stock Hocuspocus provider. Only the URL belongs to Weft.
import { HocuspocusProvider, HocuspocusProviderWebsocket } from '@hocuspocus/provider';
import { Editor } from '@tiptap/core';
import { Collaboration } from '@tiptap/extension-collaboration';
import { CollaborationCaret } from '@tiptap/extension-collaboration-caret';
import { StarterKit } from '@tiptap/starter-kit';

const STATUS_TEXTS = {
  loading: 'Loading…',
  editing: 'Editing',
  reading: 'Read-only',
  offline: 'Offline. Keep this tab open, and your edits will be sent when the app is back.',
  refused: 'You no longer have access to this page.',
};
const COLORS: Record<string, string> = { owner: '#6d28d9', writer: '#0f766e', reader: '#b45309' };

const byId = (id: string): HTMLElement => document.getElementById(id) as HTMLElement;
const { page, account } = byId('editor').dataset as { page: string; account: string };

let editor: Editor | undefined;

// There is no token: the browser sends the session cookie when it opens the socket.
const socket = new HocuspocusProviderWebsocket({
  url: `${location.origin.replace('http', 'ws')}/collab/ws`,
  // The longest pause between reconnects. The default is 30 s.
  maxDelay: 2000,
});

const provider: HocuspocusProvider = new HocuspocusProvider({
  websocketProvider: socket,
  name: page,
  // The editor waits for the content, so that a page that could not be loaded never looks empty.
  onSynced() {
    editor ??= createEditor();
    showAccess();
  },
  // This also comes later, when the app changes this account's rights.
  onAuthenticated: showAccess,
  onAuthenticationFailed() {
    provider.destroy();
    socket.destroy();
    editor?.setEditable(false);
    showStatus('refused');
  },
  onDisconnect: () => showStatus(editor ? 'offline' : 'loading'),
  onStateless({ payload }) {
    const { type, editor: by, at } = JSON.parse(payload);
    if (type !== 'saved') return;
    const time = new Date(at).toLocaleTimeString();
    byId('saved').textContent = `Saved to the app's table at ${time}${by ? `, last edited by ${by}` : ''}`;
  },
});
provider.attach();

// Edits that the hub has not confirmed exist only in this tab.
addEventListener('beforeunload', (event) => {
  if (editor?.isEditable && provider.hasUnsyncedChanges) event.preventDefault();
});

function createEditor(): Editor {
  return new Editor({
    element: byId('editor'),
    editorProps: { attributes: { class: 'card', 'aria-label': 'Page content' } },
    extensions: [
      // Collaboration has its own undo. A trailing node would be an edit, made by just opening a page.
      StarterKit.configure({ undoRedo: false, trailingNode: false }),
      Collaboration.configure({ document: provider.document }),
      CollaborationCaret.configure({ provider, user: { name: account, color: COLORS[account] } }),
    ],
  });
}

/** This is a courtesy. It is the hub that refuses a reader's edits. */
function showAccess(): void {
  if (!editor) return;
  editor.setEditable(provider.authorizedScope === 'read-write');
  showStatus(editor.isEditable ? 'editing' : 'reading');
}

function showStatus(status: keyof typeof STATUS_TEXTS): void {
  byId('status').textContent = STATUS_TEXTS[status];
  byId('status').dataset.status = status;
}
