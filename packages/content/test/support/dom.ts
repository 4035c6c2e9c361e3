import { Window } from 'happy-dom';
import { afterAll, beforeAll } from 'vitest';

// Test files share one global object, so a DOM must go when its file ends, and may replace nothing of Node's.

/** Node has these too, but happy-dom's nodes and its editors need happy-dom's own. */
const REPLACED = ['navigator', 'Event', 'CustomEvent', 'EventTarget'];
/** Only some versions of Node have these, and other tests must not get happy-dom's. */
const NEVER = ['fetch', 'WebSocket', 'localStorage', 'sessionStorage'];

/** Puts a DOM on the global object, and gives the function that takes it away. */
export function installDom(): () => Promise<void> {
  const window = new Window({
    url: 'http://localhost/',
    settings: {
      disableJavaScriptFileLoading: true,
      disableCSSFileLoading: true,
      disableIframePageLoading: true,
    },
  });
  const methods = ['getComputedStyle', 'getSelection', 'requestAnimationFrame', 'cancelAnimationFrame'];
  const names = [
    ...Object.keys(window),
    'window',
    'document',
    'navigator',
    'innerWidth',
    'innerHeight',
    ...methods,
  ];
  const before = new Map<string, PropertyDescriptor | undefined>();
  for (const name of new Set(names)) {
    if (NEVER.includes(name) || (name in globalThis && !REPLACED.includes(name))) continue;
    before.set(name, Object.getOwnPropertyDescriptor(globalThis, name));
    const value = methods.includes(name) ? window[name].bind(window) : window[name];
    Object.defineProperty(globalThis, name, { value, configurable: true, writable: true });
  }
  return async () => {
    // Bindings clean up in timers of their own, which still need the DOM.
    await new Promise((resolve) => setTimeout(resolve));
    await window.happyDOM.close();
    for (const [name, descriptor] of before) {
      if (descriptor) Object.defineProperty(globalThis, name, descriptor);
      else delete globalThis[name];
    }
  };
}

/** Gives the tests of this file a DOM. An editor that needs one as it loads must be imported inside a test. */
export function useDom(): void {
  let remove: () => Promise<void>;
  beforeAll(() => {
    remove = installDom();
  });
  afterAll(() => remove());
}
