import { expect, onTestFinished } from 'vitest';
import WebSocket from 'ws';

/** Destroying a provider while it reconnects makes `ws` emit an error, which the provider no longer listens for. */
class QuietSocket extends WebSocket {
  constructor(...input) {
    super(...input);
    this.on('error', () => {});
  }
}

/** One socket of a real provider. Gives the function that opens a document on it. */
export function socketOf({ HocuspocusProvider, HocuspocusProviderWebsocket }, server) {
  const options = { url: server.ws, WebSocketPolyfill: QuietSocket, delay: 100, minDelay: 50 };
  const websocketProvider = new HocuspocusProviderWebsocket(options);
  onTestFinished(() => websocketProvider.destroy());
  return (name, token = server.token) => {
    const heard = { denials: [], stateless: [], closes: [] };
    const provider = new HocuspocusProvider({
      websocketProvider,
      name,
      token,
      broadcast: false,
      quiet: true,
      onAuthenticationFailed: ({ reason }) => heard.denials.push(reason),
      onClose: ({ event }) => heard.closes.push([event.code, String(event.reason)]),
      onStateless: ({ payload }) => heard.stateless.push(payload),
    });
    provider.attach?.();
    onTestFinished(() => provider.destroy());
    const text = provider.document.getText('text');
    return {
      ...heard,
      provider,
      type: (characters) => text.insert(text.length, characters),
      sees: (expected) => expect.poll(() => text.toString()).toBe(expected),
      saved: () => expect.poll(() => provider.isSynced && provider.unsyncedChanges).toBe(0),
      names: () => [...provider.awareness.getStates().values()].flatMap(({ name }) => name ?? []).sort(),
    };
  };
}
