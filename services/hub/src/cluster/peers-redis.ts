import type { Logger } from 'pino';
import { EVERYONE, type RedisLink } from '../log/redis-link.ts';
import { Kind, type LogRecord } from '../log/redis-scripts.ts';
import type { DocumentKey } from '../store/address.ts';
import { atMost } from '../timing/deadline.ts';
import type { Peers } from './peers.ts';

const GATHER_MS = 10;
const ANSWER_MS = 1000;

const COUNT = `
local count = redis.call('INCR', KEYS[1])
if count == 1 then redis.call('PEXPIRE', KEYS[1], ARGV[1]) end
return {count, redis.call('PTTL', KEYS[1])}`;

type Envelope =
  | { kind: 'message'; topic: string; body: unknown }
  | { kind: 'question'; topic: string; body: unknown; from: number; id: number }
  | { kind: 'answer'; body: unknown; id: number };

const record = (key: number, envelope: Envelope): LogRecord => ({
  kind: Kind.message,
  key,
  bytes: Buffer.from(JSON.stringify(envelope)),
});

export class RedisPeers implements Peers {
  readonly #link: RedisLink;
  readonly #node: number;
  readonly #messages = new Map<string, (key: DocumentKey, message: never) => void>();
  readonly #questions = new Map<string, (question: never) => unknown>();
  readonly #asked = new Map<number, (answer: unknown) => void>();
  readonly #outgoing: LogRecord[] = [];
  #lastId = 0;

  constructor(link: RedisLink, node: number, logger: Logger) {
    this.#link = link;
    this.#node = node;
    link.streams.on('record', ({ kind, key, bytes }) => {
      if (kind !== Kind.message) return;
      this.#receive(key as DocumentKey, bytes).catch((error: unknown) =>
        logger.error({ err: error }, 'A message from another hub failed'),
      );
    });
  }

  tell(topic: string, key: DocumentKey, body: unknown): void {
    if (this.#outgoing.push(record(key, { kind: 'message', topic, body })) > 1) return;
    setTimeout(() => void this.#link.send(this.#outgoing.splice(0)), GATHER_MS);
  }

  onMessage<Message>(topic: string, handler: (key: DocumentKey, message: Message) => void): void {
    this.#messages.set(topic, handler);
  }

  async ask<Answer>(topic: string, body?: unknown): Promise<Answer[]> {
    const id = ++this.#lastId;
    const answers: Answer[] = [];
    let expected = Number.POSITIVE_INFINITY;
    const complete = new Promise<void>((resolve) => {
      this.#asked.set(id, (answer) => answers.push(answer as Answer) >= expected && resolve());
    });
    expected =
      (await this.#link.send([record(EVERYONE, { kind: 'question', topic, body, from: this.#node, id })])) ??
      0;
    if (answers.length < expected) await atMost(ANSWER_MS, complete);
    this.#asked.delete(id);
    return answers;
  }

  onQuestion<Question>(topic: string, handler: (question: Question) => unknown): void {
    this.#questions.set(topic, handler);
  }

  async count(name: string, windowMs: number): Promise<{ count: number; endsAt: number } | undefined> {
    if (this.#link.breaker.failure) return undefined;
    const { client, prefix } = this.#link.streams;
    const [count, leftMs] = (await client.eval(COUNT, 1, `${prefix}:count:${name}`, windowMs)) as [
      number,
      number,
    ];
    return { count, endsAt: Date.now() + leftMs };
  }

  onRejoin(handler: () => void): void {
    this.#link.on('rejoined', handler);
  }

  /** A topic that this release does not know is ignored. */
  async #receive(key: DocumentKey, bytes: Uint8Array): Promise<void> {
    const envelope: Envelope = JSON.parse(Buffer.from(bytes).toString());
    if (envelope.kind === 'message') this.#messages.get(envelope.topic)?.(key, envelope.body as never);
    else if (envelope.kind === 'answer') this.#asked.get(envelope.id)?.(envelope.body);
    else {
      const handler = this.#questions.get(envelope.topic);
      if (!handler) return;
      const body = await handler(envelope.body as never);
      await this.#link.send([record(-envelope.from, { kind: 'answer', body, id: envelope.id })]);
    }
  }
}
