/**
 * The states of a hub's link to Redis. `redis-link.ts` does the work of each, and lists the rules.
 *
 *   live ──failed──▶ fallback ──join-began──▶ joining ──join-completed──▶ live
 *                     ▲    ▲                   │   │
 *                     │    └───join-abandoned──┘ failed
 *                     │                            ▼
 *                     └──────the join ends───── interrupted
 */

/**
 * The job of copying the unsaved edits to the table. Each failure that may have lost edits starts a new job, so that a
 * copy which began before the failure cannot count as done after it.
 */
export interface UnsavedCopy {
  done: boolean;
}

interface OffRedis {
  readonly unsavedCopy: UnsavedCopy;
  /** Whether Redis answered the last failed command with an error, as when it is out of memory. Reads may still work. */
  readonly readable: boolean;
}

/** Edits go to Redis. Each join makes a new object, so that its identity stands for one epoch. */
export interface Live {
  readonly name: 'live';
}

/** Edits go to the table. */
export interface Fallback extends OffRedis {
  readonly name: 'fallback';
}

/** A new epoch has begun in Redis. Edits still go to the table. */
export interface Joining extends OffRedis {
  readonly name: 'joining';
}

/** Redis failed during a join. The join runs to its end, but does not count. */
export interface Interrupted extends OffRedis {
  readonly name: 'interrupted';
}

export type LinkState = Live | Fallback | Joining | Interrupted;

/** A hub starts in fallback, and joins for the first time just as it does after a failure. */
export const initialState = (): Fallback => ({
  name: 'fallback',
  unsavedCopy: { done: false },
  readable: false,
});

export function afterFailure(state: LinkState, readable: boolean): Fallback | Interrupted {
  switch (state.name) {
    case 'live':
      return { name: 'fallback', unsavedCopy: { done: false }, readable };
    case 'fallback':
      // No edit has gone to Redis since the copy began, so the copy still counts.
      return { ...state, readable };
    case 'joining':
    case 'interrupted':
      return { name: 'interrupted', unsavedCopy: { done: false }, readable };
  }
}

export function afterJoinBegan(state: LinkState): Joining {
  switch (state.name) {
    case 'fallback':
      return { ...state, name: 'joining' };
    case 'live':
    case 'joining':
    case 'interrupted':
      throw new Error(`A join cannot begin while the link is ${state.name}.`);
  }
}

export function afterJoinEnded(state: LinkState, outcome: 'completed' | 'abandoned'): Live | Fallback {
  switch (state.name) {
    case 'joining':
      return outcome === 'completed' ? { name: 'live' } : { ...state, name: 'fallback' };
    case 'interrupted':
      return { ...state, name: 'fallback' };
    case 'fallback':
      // The join was abandoned before its epoch had begun.
      return state;
    case 'live':
      throw new Error('A join cannot end while the link is live.');
  }
}

/** Whether the hub may tell the others that the table has all its edits, and will get all that follow. */
export function mayTakeFallbackLease(state: LinkState): boolean {
  switch (state.name) {
    case 'fallback':
      return state.unsavedCopy.done;
    case 'live':
    case 'joining':
    case 'interrupted':
      return false;
  }
}

export function mayRead(state: LinkState): boolean {
  switch (state.name) {
    case 'live':
      return true;
    case 'fallback':
    case 'joining':
    case 'interrupted':
      return state.readable;
  }
}
