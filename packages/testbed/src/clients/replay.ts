import { setImmediate as nextTurn } from 'node:timers/promises';
import WebSocket from 'ws';
import { WebsocketProvider } from 'y-websocket';
import * as Y from 'yjs';
import { within } from '../deadline.ts';
import { type Edit, expectText, TEXT, textOf } from './edits.ts';

const PATIENCE_MS = 60_000;
const EDITS_PER_TURN = 200;

async function until(doc: Y.Doc, what: string, holds: () => boolean): Promise<void> {
  while (!holds()) await within(PATIENCE_MS, what, new Promise((resolve) => doc.once('update', resolve)));
}

/** Makes each edit in its agent's document, once the hub has brought that all that its author had seen. */
export async function play(edits: readonly Edit[], docOf: (agent: number) => Y.Doc): Promise<void> {
  for (const [index, { agent, seen, update }] of edits.entries()) {
    const doc = docOf(agent);
    await until(doc, `agent ${agent} to get what precedes edit ${index}`, () => hasClocks(doc, seen));
    Y.applyUpdate(doc, update);
    if (index % EDITS_PER_TURN === 0) await nextTurn();
  }
}

/** Sends edits through a stock provider for each agent, and checks that another client ends with `expected`. */
export async function replay(
  hubUrl: string,
  id: string,
  edits: readonly Edit[],
  expected: string,
): Promise<void> {
  const providers: WebsocketProvider[] = [];
  const join = async (): Promise<Y.Doc> => {
    const provider = new WebsocketProvider(`${hubUrl.replace(/^http/, 'ws')}/ws`, id, new Y.Doc(), {
      disableBc: true,
      WebSocketPolyfill: WebSocket as never,
    });
    providers.push(provider);
    await within(PATIENCE_MS, 'a client to sync', new Promise((resolve) => provider.once('sync', resolve)));
    return provider.doc;
  };

  try {
    const reader = await join();
    const agents = new Map<number, Y.Doc>();
    for (const { agent } of edits) if (!agents.has(agent)) agents.set(agent, await join());
    await play(edits, (agent) => agents.get(agent) as Y.Doc);
    const whole = new Y.Doc();
    for (const { update } of edits) Y.applyUpdate(whole, update);
    // The text alone may read right before the last edits are in, and clocks alone miss deletions.
    const end = Y.snapshot(whole);
    await until(reader, 'a second client to get every edit', () => {
      return hasClocks(reader, end.sv) && Y.equalSnapshots(Y.snapshot(reader), end);
    });
    expectText("A second client's text", reader.getText(TEXT).toString(), expected);
  } finally {
    for (const provider of providers) {
      provider.destroy();
      provider.doc.destroy();
    }
  }
}

/** Checks the text of a document as the REST API gives it. */
export async function checkStored(hubUrl: string, id: string, expected: string): Promise<void> {
  const response = await fetch(`${hubUrl}/api/documents/${encodeURIComponent(id)}/state`, {
    signal: AbortSignal.timeout(PATIENCE_MS),
  });
  if (!response.ok) throw new Error(`Reading the state gave ${response.status}: ${await response.text()}`);
  expectText('The stored text', textOf([new Uint8Array(await response.arrayBuffer())]), expected);
}

function hasClocks(doc: Y.Doc, clocks: ReadonlyMap<number, number>): boolean {
  return [...clocks].every(([client, clock]) => Y.getState(doc.store, client) >= clock);
}
