import type { Frame, WeftError } from '@weft/protocol';
import type { Grant } from '../access/grant.ts';
import type { Connection } from './connection.ts';

/** How a write ended: refused, being logged, or (nothing) held already. */
export type Outcome = WeftError | Promise<void> | undefined;

/** How a session reaches its client. Each dialect decides what, if anything, to say of each event. */
export interface Channel {
  readonly connection: Connection;
  /** What each of its messages starts with, if anything. `send` adds it. */
  readonly prefix?: Uint8Array;
  send(frames: readonly Frame[], firstSync?: boolean): void;
  /** The session is in its room, with this grant or a later one. */
  admitted?(grant: Grant): void;
  /** The moments at which the hub's own step 1 may be due. */
  askForEdits(step1: Frame, occasion: 'joined' | 'asked' | 'writable' | 'missing'): void;
  wrote(step: 'step2' | 'update', outcome: Outcome): void;
  stateless?(text: string): void;
  /** The grant ends soon. */
  expiring?(): void;
  /** Whether to try again to open the document after a passing failure, rather than end. */
  readonly patient?: boolean;
  /** Resolves when the client's first message has shown its protocol, or after a short wait for that. */
  firstMessage?(): Promise<void>;
  end(reason: WeftError): void;
}
