import type { Frame, WeftError } from '@weft/protocol';
import type { Grant } from '../access/grant.ts';
import type { Connection } from './connection.ts';

/** The result of a write: the refusal, a promise that it is stored, or undefined if the document already had it. */
export type Outcome = WeftError | Promise<void> | undefined;

/** How a session talks to its client. Each dialect decides which message, if any, it sends for each event. */
export interface Channel {
  readonly connection: Connection;
  /** The bytes that start each message on this channel, if any. `send` adds them. */
  readonly prefix?: Uint8Array;
  send(frames: readonly Frame[], firstSync?: boolean): void;
  /** The session has joined its room, or its grant has been renewed. */
  admitted?(grant: Grant): void;
  /** Called whenever the hub might send its own sync step 1. The dialect decides whether it does. */
  askForEdits(step1: Frame, occasion: 'joined' | 'asked' | 'writable' | 'missing'): void;
  wrote(step: 'step2' | 'update', outcome: Outcome): void;
  stateless?(text: string): void;
  /** The session's grant expires soon. */
  expiring?(): void;
  /** Whether the session retries opening the document after a temporary failure, instead of ending. */
  readonly patient?: boolean;
  /** Resolves when the client's first message has shown which protocol it speaks, or after a short timeout. */
  firstMessage?(): Promise<void>;
  end(reason: WeftError): void;
}
