import type { Frame, Update, WeftError } from '@weft/protocol';

/** A client in a room, as the room sees it. */
export interface Member {
  /** The verified subject, if there is access control. */
  readonly user: string | undefined;
  send(frames: readonly Frame[]): void;
  /** Sends an update that is too large to be merged with others, unless this client wrote it. */
  sendLarge(update: Update): void;
  /** Passes on an app's own message, if the client's protocol has such. */
  stateless(text: string): void;
  /** The document takes writes again, so what was refused can be asked for. */
  unlocked(): void;
  /** Sends sync step 1, if the client may write. Its answer has all that it knows and the room lacks. */
  askForMissing(): void;
  /** Must leave the room before it returns. */
  end(reason: WeftError): void;
}
