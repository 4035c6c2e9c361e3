import { HocuspocusProvider, HocuspocusProviderWebsocket } from 'hocuspocus-provider-4';
import { onTestFinished } from 'vitest';
import WebSocket from 'ws';
import { client } from '../../../../packages/client/test/support.ts';
import { connect } from './clients.ts';

/** Each opens a document, and gives its Y.Doc and whether it has synced. None has a presence state to keep it alive. */
export const CLIENTS = {
  'y-websocket'(server, id) {
    const { doc, provider, awareness } = connect(server, id);
    awareness.setLocalState(null);
    return { doc, synced: () => provider.synced };
  },
  Hocuspocus(server, id) {
    const websocketProvider = new HocuspocusProviderWebsocket({
      url: server.ws,
      WebSocketPolyfill: WebSocket,
    });
    const provider = new HocuspocusProvider({ websocketProvider, name: id, awareness: null });
    provider.attach();
    onTestFinished(() => {
      provider.destroy();
      websocketProvider.destroy();
    });
    return { doc: provider.document, synced: () => provider.isSynced };
  },
  'y-weft-client'(server, id) {
    const document = client(server).open(id);
    return { doc: document.doc, synced: () => document.status.state === 'synced' };
  },
};
