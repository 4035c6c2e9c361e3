import type { Frame, WeftError } from '@weft/protocol';

/** A client in a room, as the room sees it. */
export interface Member {
  /** The verified subject, if there is access control. */
  readonly user: string | undefined;
  send(frames: readonly Frame[]): void;
  /** Passes on an app's own message, if the client's protocol has such. */
  stateless(text: string): void;
  /** The document takes writes again, so what was refused can be asked for. */
  unlocked(): void;
  /** Must leave the room before it returns. */
  end(reason: WeftError): void;
}
