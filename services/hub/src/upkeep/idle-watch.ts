import type { EditCounter } from '../rooms/edit-counter.ts';
import type { Registry } from '../rooms/registry.ts';
import type { DocumentKey } from '../store/address.ts';
import type { Events } from '../store/events.ts';
import type { Occupants } from '../store/occupants.ts';

interface Parts {
  readonly occupants: Occupants;
  readonly events: Pick<Events, 'publish'>;
  readonly editCounter: Pick<EditCounter, 'flushOnly' | 'has'>;
  readonly registry: Pick<Registry, 'peek'>;
}

/** Makes the `document.idle` events. */
export class IdleWatch {
  readonly #parts: Parts;
  #lastSweepWorked = false;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  /**
   * Notices the documents that this hub's last client has left. Their edits are counted first, so that the event names
   * every editor. This hub's rows are deleted before it checks for others. So if the clients of two hubs leave
   * together, at least one hub sees both gone.
   */
  async noticeDepartures(): Promise<void> {
    const { occupants, events, editCounter, registry } = this.#parts;
    const isEmpty = (key: DocumentKey): boolean => !registry.peek(key)?.busy;
    const empty = occupants.here.filter(isEmpty);
    if (empty.length > 0) await editCounter.flushOnly(empty);
    const vacated = empty.filter((key) => isEmpty(key) && !editCounter.has(key));
    for (const key of vacated) occupants.vacate(key);
    await occupants.save();
    if (vacated.length > 0 && (await occupants.recordIdle(vacated)) > 0) await events.publish();
  }

  /**
   * Records the events that a dead hub did not. After an outage, the running hubs first get time to renew their leases.
   */
  async sweep(): Promise<void> {
    const { occupants } = this.#parts;
    const steady = this.#lastSweepWorked;
    this.#lastSweepWorked = false;
    if (steady) await occupants.forgetDeadHubs();
    await occupants.recordIdle();
    this.#lastSweepWorked = true;
  }
}
