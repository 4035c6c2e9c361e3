import { MAX_ID_LENGTH, type PresenceEntry, presenceFrame, WeftError } from '@weft/protocol';
import type { Member } from './member.ts';

const NULL = Buffer.from('null');
const MAX_IDS_PER_MEMBER = 64;
/** How long the clock of a client that left is kept, so that a late echo cannot bring it back. */
const LEFT_MS = 30_000;
/** Clients renew their states every 15 s. If a client of another hub has not for this long, it or its hub is gone. */
const UNHEARD_MS = 25_000;
const ROLL_CALL_GAP_MS = 500;
/**
 * A larger room gets no roll call. There, a client that reconnects sees each other client at its next change or
 * renewal.
 */
const ROLL_CALL_MAX_SEATS = 100;

interface Seat extends PresenceEntry {
  readonly user: string | undefined;
  /** Undefined for a client of another hub. */
  readonly owner: Member | undefined;
  readonly at: number;
  /** Whether the connection only relayed this state, as a client with a second provider does for its peers. */
  readonly relayed: boolean;
}

export interface Attendee {
  readonly client: number;
  readonly user: string | undefined;
  readonly state: unknown;
}

/** What a hub tells the others that have the document open. */
export interface PresenceNews {
  readonly seats?: (Pick<Seat, 'client' | 'clock' | 'user'> & { json: string; relayed?: boolean })[];
  /** Asks the other hubs to send their seats. */
  readonly hello?: true;
  readonly rollCall?: true;
}

interface Surroundings {
  /** Throws if the state is past a limit. */
  parse(entry: PresenceEntry): unknown;
  tellMembers(entries: PresenceEntry[]): void;
  tellPeers(news: PresenceNews): void;
}

const newsOf = (seats: readonly Seat[]): PresenceNews => ({
  seats: seats.map(({ client, clock, user, json, relayed }) => ({
    client,
    clock,
    user,
    ...(relayed && { relayed }),
    json: Buffer.from(json).toString(),
  })),
});
const hasLeft = ({ json }: PresenceEntry): boolean => NULL.equals(json);
const removal = ({ client, clock }: PresenceEntry): PresenceEntry => ({ client, clock, json: NULL });

/** Whether a state from another hub replaces the state known here. Another hub cannot remove a client of this hub. */
function succeeds(seat: Seat, before: Seat): boolean {
  if (before.relayed && !seat.relayed && !hasLeft(seat)) return seat.clock >= before.clock;
  if (seat.user !== before.user) return false;
  return hasLeft(seat) ? !before.owner && seat.clock >= before.clock : seat.clock > before.clock;
}

/**
 * The awareness states of a room. Each client id has a seat, which holds its state. The seat belongs to the member that
 * announced the id, unless that member only relayed it.
 */
export class Presence {
  readonly #seats = new Map<number, Seat>();
  readonly #owned = new Map<Member, Set<number>>();
  /** The members that have sent any presence. */
  readonly #heard = new WeakSet<Member>();
  readonly #names = new WeakMap<Member, string>();
  readonly #room: Surroundings;
  #rollCallDue = false;
  #rollCallAt = 0;
  #sweptAt = 0;

  constructor(room: Surroundings) {
    this.#room = room;
  }

  /** The clients of this hub. */
  get own(): PresenceNews {
    return newsOf(this.entries.filter(({ owner }) => owner));
  }

  get entries(): Seat[] {
    return [...this.#seats.values()].filter((seat) => !hasLeft(seat));
  }

  get attendees(): Attendee[] {
    return this.entries.map((seat) => ({
      client: seat.client,
      user: seat.user,
      state: JSON.parse(Buffer.from(seat.json).toString()),
    }));
  }

  /**
   * Takes awareness entries from a member. Stock clients echo everyone else's changes, so this returns whether any
   * entry was more than an echo. If one state is refused, the others are still applied, and the refusal is thrown
   * afterwards.
   */
  announce(member: Member, entries: readonly PresenceEntry[]): boolean {
    // The first awareness message of a stock client has only its own state.
    const opening = entries.length === 1 && !this.#heard.has(member);
    this.#heard.add(member);
    let own = false;
    let refusal: unknown;
    for (const entry of entries) {
      try {
        own = this.#announceOne(member, entry, opening) || own;
      } catch (error) {
        refusal ??= error;
      }
    }
    if (refusal) throw refusal;
    return own;
  }

  /** The last `user.name` that a member has given in its own state. */
  nameOf(member: Member): string | undefined {
    return this.#names.get(member);
  }

  leave(member: Member): void {
    const clients = [...(this.#owned.get(member) ?? [])];
    this.#owned.delete(member);
    if (clients.length > 0)
      this.#changed(clients.map((client) => this.#empty(this.#seats.get(client) as Seat)));
  }

  /** Tells the other hubs who is here, and asks the same of them. */
  greet(): void {
    this.#room.tellPeers({ ...this.own, hello: true });
  }

  hear({ seats = [], hello, rollCall }: PresenceNews): void {
    const changed: Seat[] = [];
    for (const { client, clock, user, json, relayed = false } of seats) {
      const seat = {
        client,
        clock,
        user,
        relayed,
        json: Buffer.from(json),
        owner: undefined,
        at: Date.now(),
      };
      const before = this.#seats.get(client);
      if (before && !succeeds(seat, before)) continue;
      if (before) this.#vacate(before);
      this.#seats.set(client, seat);
      changed.push(seat);
    }
    this.#room.tellMembers(changed);
    if (hello && this.#owned.size > 0) this.#room.tellPeers(this.own);
    if (rollCall) this.#rollCallDue = true;
  }

  /**
   * Makes every client send its state again. A client that reconnects has forgotten the others' states but remembers
   * their clocks, so it ignores their states until those clocks rise. A stock client raises its clock when it is told
   * that it was removed, so each client is told that.
   */
  callRoll(): void {
    if (!this.#rollCallDue) this.#room.tellPeers({ rollCall: true });
    this.#rollCallDue = true;
  }

  tick(now: number): void {
    if (this.#rollCallDue && now - this.#rollCallAt >= ROLL_CALL_GAP_MS) {
      this.#rollCallDue = false;
      this.#rollCallAt = now;
      const present = this.entries;
      if (present.length > 1 && present.length <= ROLL_CALL_MAX_SEATS) {
        for (const seat of present) seat.owner?.send([presenceFrame([removal(seat)])]);
      }
    }
    if (now - this.#sweptAt < 1000) return;
    this.#sweptAt = now;
    for (const seat of this.#seats.values()) {
      if (hasLeft(seat)) {
        if (now - seat.at > LEFT_MS) this.#vacate(seat);
      } else if (!seat.owner && now - seat.at > UNHEARD_MS) this.#room.tellMembers([this.#empty(seat)]);
    }
  }

  #announceOne(member: Member, entry: PresenceEntry, opening: boolean): boolean {
    const seat = this.#seats.get(entry.client);
    if (seat?.owner === member) {
      if (entry.clock > seat.clock || (entry.clock === seat.clock && hasLeft(entry)))
        this.#seat(member, entry);
      return true;
    }
    if (hasLeft(entry)) return false;
    if (opening && seat?.relayed && !hasLeft(seat))
      this.#seat(member, entry.clock >= seat.clock ? entry : seat);
    else if (!seat || this.#yields(seat, member, entry)) this.#seat(member, entry);
    else return false;
    return true;
  }

  /**
   * Whether a seat passes to a member that has none yet: the same user on a new connection, or a relayed id's real
   * owner.
   */
  #yields(seat: Seat, member: Member, entry: PresenceEntry): boolean {
    if ((seat.user !== member.user && !seat.relayed) || this.#owned.get(member)?.size) return false;
    if (entry.clock > seat.clock) this.callRoll();
    else if (hasLeft(seat)) member.send([presenceFrame([removal(seat)])]);
    return entry.clock > seat.clock;
  }

  #seat(owner: Member, entry: PresenceEntry): void {
    const state = this.#room.parse(entry);
    const json = state === null ? NULL : entry.json;
    const owned = this.#owned.get(owner) ?? new Set();
    if (owned.size >= MAX_IDS_PER_MEMBER && !owned.has(entry.client)) {
      throw new WeftError(
        'OPERATION_REJECTED',
        `A connection may send awareness states for at most ${MAX_IDS_PER_MEMBER} clients.`,
      );
    }
    const [ownId = entry.client] = owned;
    const relayed = ownId !== entry.client;
    const name = (state as { user?: { name?: unknown } } | null)?.user?.name;
    if (!relayed && name && typeof name === 'string') this.#names.set(owner, name.slice(0, MAX_ID_LENGTH));
    // A copy, or the seat would keep the whole frame alive.
    const seat = { ...entry, json: new Uint8Array(json), user: owner.user, owner, relayed, at: Date.now() };
    const before = this.#seats.get(entry.client);
    if (before && before.owner !== owner) this.#vacate(before);
    this.#owned.set(owner, owned.add(entry.client));
    this.#seats.set(entry.client, seat);
    this.#changed([seat]);
  }

  #changed(seats: Seat[]): void {
    this.#room.tellMembers(seats);
    this.#room.tellPeers(newsOf(seats));
  }

  /** Clears a seat's state, and keeps its clock. */
  #empty(seat: Seat): Seat {
    const empty = { ...seat, json: NULL, owner: undefined, at: Date.now() };
    this.#seats.set(seat.client, empty);
    return empty;
  }

  #vacate({ client, owner }: Seat): void {
    this.#seats.delete(client);
    if (owner) this.#owned.get(owner)?.delete(client);
  }
}
