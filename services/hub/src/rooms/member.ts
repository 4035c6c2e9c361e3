import type { Frame, Update, WeftError } from '@weft/protocol';

/** A client in a room, as the room sees it. */
export interface Member {
  /** The verified subject, if there is access control. */
  readonly user: string | undefined;
  send(frames: readonly Frame[]): void;
  /** Sends an update that is too large to be merged with others, unless this client wrote it. */
  sendLarge(update: Update): void;
  /** Sends a stateless message, if the client's protocol has them. */
  stateless(text: string): void;
  /** The document accepts writes again, so the hub can ask the client for the edits that were refused. */
  unlocked(): void;
  /** Sends sync step 1, if the client may write. The client answers with everything that it has and the room lacks. */
  askForMissing(): void;
  /** Ends the session. The member must have left the room when this returns. */
  end(reason: WeftError): void;
}
