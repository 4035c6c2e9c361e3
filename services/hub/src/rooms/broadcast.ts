import {
  type Frame,
  MERGED_BYTES,
  mergeUpdates,
  type PresenceEntry,
  presenceFrame,
  syncFrame,
  type Update,
} from '@weft/protocol';
import type { Member } from './member.ts';

const PRESENCE_GAP_MS = 50;
const GAP_MS_PER_MEMBER = 0.25;

/**
 * Sends a room's updates and awareness changes to its members. Each round costs a system call for every member, so a
 * larger room waits longer between rounds, and batches what arrives meanwhile. A room that was idle sends at once.
 */
export class Broadcast {
  readonly #members: ReadonlySet<Member>;
  readonly #delivered: (seconds: number) => void;
  readonly #updates: Update[] = [];
  #since = 0;
  readonly #presence = new Map<number, PresenceEntry>();
  #updatesAt = Number.NEGATIVE_INFINITY;
  #presenceAt = Number.NEGATIVE_INFINITY;
  #timer: NodeJS.Timeout | undefined;
  #dueAt = Number.POSITIVE_INFINITY;

  constructor(members: ReadonlySet<Member>, delivered: (seconds: number) => void) {
    this.#members = members;
    this.#delivered = delivered;
  }

  /** `since` is when the first of the updates reached this hub. */
  updates(updates: readonly Update[], since = performance.now()): void {
    if (this.#members.size === 0 || updates.length === 0) return;
    if (this.#updates.length === 0) this.#since = since;
    for (const update of updates) this.#updates.push(update);
    this.#flushBy(this.#updatesAt + Math.min(this.#members.size * GAP_MS_PER_MEMBER, PRESENCE_GAP_MS));
  }

  presence(entries: readonly PresenceEntry[]): void {
    if (this.#members.size === 0 || entries.length === 0) return;
    for (const entry of entries) this.#presence.set(entry.client, entry);
    // A cursor usually moves with an edit, which is still being stored. Waiting for that edit saves a round.
    this.#flushBy(Math.max(this.#presenceAt + PRESENCE_GAP_MS, performance.now() + PRESENCE_GAP_MS / 2));
  }

  flush(now = performance.now()): void {
    clearTimeout(this.#timer);
    this.#dueAt = Number.POSITIVE_INFINITY;
    let frames: Frame[] = [];
    if (this.#updates.length > 0) {
      const updates = mergeUpdates(this.#updates);
      this.#updates.length = 0;
      for (const update of updates) {
        if (update.bytes.length <= MERGED_BYTES) frames.push(syncFrame('update', update.bytes));
        else {
          this.#send(frames);
          frames = [];
          for (const member of this.#members) member.sendLarge(update);
        }
      }
      this.#updatesAt = now;
      this.#delivered((now - this.#since) / 1000);
    }
    if (this.#presence.size > 0) {
      frames.push(presenceFrame([...this.#presence.values()]));
      this.#presence.clear();
      this.#presenceAt = now;
    }
    this.#send(frames);
  }

  #send(frames: readonly Frame[]): void {
    if (frames.length > 0) for (const member of this.#members) member.send(frames);
  }

  #flushBy(time: number): void {
    const now = performance.now();
    const wait = time - now;
    if (wait < 1) this.flush(now);
    else if (time < this.#dueAt) {
      clearTimeout(this.#timer);
      this.#dueAt = time;
      this.#timer = setTimeout(() => this.flush(), wait);
    }
  }
}
