import type { DocumentKey } from '../store/address.ts';

/** Messages to other hubs that are never stored, such as awareness. While Redis is down, the messages are dropped. */
export interface Peers {
  /** Sends to the hubs that have the document open. Messages and answers must survive JSON. */
  tell(topic: string, key: DocumentKey, message: unknown): void;
  onMessage<Message>(topic: string, handler: (key: DocumentKey, message: Message) => void): void;
  /** Returns the answers of the other hubs that answer in time. */
  ask<Answer>(topic: string, question?: unknown): Promise<Answer[]>;
  onQuestion<Question>(topic: string, handler: (question: Question) => unknown): void;
  /** Increments a counter that all hubs share. The counter resets `windowMs` after its first increment. */
  count(name: string, windowMs: number): Promise<{ count: number; endsAt: number } | undefined>;
  /** Called when this hub is back on Redis. Messages may have been dropped while it was not. */
  onRejoin(handler: () => void): void;
}

/** For a hub without Redis. */
export const NO_PEERS: Peers = {
  tell() {},
  onMessage() {},
  ask: async () => [],
  onQuestion() {},
  count: async () => undefined,
  onRejoin() {},
};
