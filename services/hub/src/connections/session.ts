import { setTimeout as sleep } from 'node:timers/promises';
import {
  type DocumentId,
  decodeStateVector,
  type Frame,
  type MultiplexedMessage,
  presenceFrame,
  scanUpdate,
  syncFrame,
  type Update,
  WeftError,
} from '@weft/protocol';
import type { Logger } from 'pino';
import type { Grant } from '../access/grant.ts';
import type { Identities } from '../access/identities.ts';
import { demand, may } from '../access/policy.ts';
import type { Loader } from '../backend/loader.ts';
import type { Author } from '../rooms/author.ts';
import { LARGE_BYTES } from '../rooms/group-commit.ts';
import type { Member } from '../rooms/member.ts';
import type { Registry } from '../rooms/registry.ts';
import type { Room } from '../rooms/room.ts';
import type { Settings } from '../settings.ts';
import type { Occupants } from '../store/occupants.ts';
import type { Metrics } from '../telemetry/metrics.ts';
import type { Workers } from '../workers/workers.ts';
import type { Channel } from './channel.ts';
import { Inbox } from './inbox.ts';
import { Login } from './login.ts';
import { UpdateSender } from './update-sender.ts';

const RETRY_MS = 1000;
/** For the rate limit, a repeated sync counts as one message for each this many bytes of the answer. */
const RESYNC_BYTES = 4096;

export interface SessionParts {
  readonly identities: Identities;
  readonly registry: Pick<Registry, 'use'>;
  readonly loader: Pick<Loader, 'ensure'>;
  readonly occupants: Pick<Occupants, 'occupy'>;
  readonly workers: Pick<Workers, 'scan'>;
  readonly metrics: Pick<Metrics, 'traffic' | 'refused' | 'dropped'>;
  readonly logger: Logger;
  readonly settings: Pick<Settings, 'maxConnectionsPerDocument' | 'maxMessageBurst' | 'clientMessages'>;
}

/** One client in one document. Its messages are handled in order, including those that arrive before it has joined. */
export class Session implements Member {
  readonly id: DocumentId;
  readonly login: Login;
  readonly #channel: Channel;
  readonly #parts: SessionParts;
  readonly #inbox: Inbox<MultiplexedMessage>;
  readonly #sender: UpdateSender;
  #room: Room | undefined;
  /** A separate object, because the room keeps it after the client has left. */
  #author: Author | undefined;
  #spoke = false;
  #synced = false;
  #left = false;
  #droppedBefore = false;

  constructor(id: DocumentId, channel: Channel, parts: SessionParts) {
    this.id = id;
    this.#channel = channel;
    this.#parts = parts;
    this.#sender = new UpdateSender(channel);
    this.#inbox = new Inbox((bytes) => channel.connection.queue(bytes, this.grant !== undefined));
    this.login = new Login(id, parts.identities, {
      attempt: (check) => this.#patiently(check),
      granted: (grant) => this.#open(grant),
      renewed: (grant, before) => this.#renewed(grant, before),
      expiring: () => channel.expiring?.(),
      refused: (reason) => this.end(reason),
    });
  }

  get grant(): Grant | undefined {
    return this.login.grant;
  }

  get user(): string | undefined {
    return this.grant?.sub;
  }

  receive(message: MultiplexedMessage, size: number): void {
    this.#spoke ||= 'payload' in message;
    if (this.#spoke && this.grant) this.#channel.connection.established = true;
    const waiting = this.#inbox.push(message, size);
    if (waiting) this.#room?.holding(() => waiting).catch((error) => this.end(error));
  }

  send(frames: readonly Frame[]): void {
    this.#channel.send(frames);
  }

  sendLarge(update: Update): void {
    this.#sender.relayLarge(update);
  }

  stateless(text: string): void {
    this.#channel.stateless?.(text);
  }

  unlocked(): void {
    if (this.#room) this.#askForEdits(this.#room, 'writable');
  }

  askForMissing(): void {
    if (this.#room && may(this.grant as Grant, 'write')) this.#askForEdits(this.#room, 'missing');
  }

  end(reason: unknown): void {
    const left = this.#left;
    this.leave();
    this.#inbox.take();
    if (!left) this.#channel.end(WeftError.from(reason));
  }

  /** Edits that are still queued are stored anyway: a client may send an edit and disconnect at once. */
  leave(): void {
    if (this.#room && !this.#left) this.#log('Left');
    this.#left = true;
    this.login.end();
    if (this.#author) this.#author.connected = false;
    this.#room?.leave(this);
  }

  async #patiently<Result>(attempt: () => Promise<Result>): Promise<Result> {
    for (; ; await sleep(RETRY_MS)) {
      try {
        return await attempt();
      } catch (error) {
        const { recoverable, kind } = WeftError.from(error);
        if (this.#room || this.#left || !this.#channel.patient || !recoverable || kind === 'TOKEN_EXPIRED')
          throw error;
      }
    }
  }

  async #open(grant: Grant): Promise<void> {
    if (this.#spoke) this.#channel.connection.established = true;
    const { registry, loader } = this.#parts;
    const draft = may(grant, 'write', this) ? { owner: grant.sub } : undefined;
    const address = { workspace: grant.workspace, id: this.id };
    await this.#patiently(() => loader.ensure(address, grant));
    const open = (drafted: typeof draft): Promise<void> =>
      this.#patiently(() => registry.use(address, drafted, (room) => this.#enter(room)));
    if (!draft || this.#spoke || !this.#channel.firstMessage) return open(draft);
    // Create the document only after the first message. A client that speaks the wrong protocol must not create one.
    return open(undefined).catch(async (error: unknown) => {
      if (this.#room || !['DOCUMENT_NOT_FOUND', 'DOCUMENT_DELETED'].includes(WeftError.from(error).kind))
        throw error;
      await this.#channel.firstMessage?.();
      if (this.#spoke || !this.#left) await open(draft);
    });
  }

  #enter(room: Room): Promise<void> {
    const grant = this.grant as Grant;
    if (room.members.size >= this.#parts.settings.maxConnectionsPerDocument) {
      throw new WeftError(
        'CONNECTION_LIMIT_EXCEEDED',
        'The document has too many connections (MAX_CONNECTIONS_PER_DOCUMENT).',
        {
          details: { retry_after: 5 },
        },
      );
    }
    this.#room = room;
    this.#parts.occupants.occupy(room.key);
    this.#author = { user: grant.sub, connection: this.#channel.connection.id, connected: !this.#left };
    if (!this.#left) {
      room.members.add(this);
      this.#log('Joined');
      this.#channel.admitted?.(grant);
      this.#askForEdits(room, 'joined');
      this.#sendPresence(room);
    }
    return this.#inbox.open((message) => this.#handle(room, message));
  }

  #renewed(grant: Grant, before: Grant): void {
    if (!this.#room) return;
    this.#channel.admitted?.(grant);
    if (may(grant, 'write', this) && !may(before, 'write', this)) this.unlocked();
  }

  /** Returns a promise if later messages must wait. */
  #handle(room: Room, message: MultiplexedMessage): Promise<void> | undefined {
    if (message.type === 'update' || message.type === 'step2') {
      const { type, payload } = message;
      if (payload.length >= LARGE_BYTES) {
        return this.#parts.workers.scan(payload).then((update) => this.#submit(room, type, update, true));
      }
      return this.#submit(room, type, scanUpdate(payload), false);
    }
    if (this.#left) return undefined;
    if (message.type === 'step1') this.#sync(room, message.payload);
    else if (message.type === 'query-presence') this.#sendPresence(room);
    else if (message.type === 'stateless' || message.type === 'presence') this.#relay(room, message);
    else this.#parts.metrics.traffic.unknownMessages++;
    return undefined;
  }

  /**
   * A message that exceeds a limit is dropped. Closing the socket instead would stop the client from saving its edits.
   */
  #relay(room: Room, message: MultiplexedMessage): void {
    const { connection } = this.#channel;
    try {
      if (message.type === 'stateless') this.#say(room, message.text);
      else if (message.type === 'presence' && !room.presence.announce(this, message.entries))
        connection.charge(-1);
    } catch (error) {
      if (!(error instanceof WeftError) || error.kind === 'PROTOCOL_ERROR') throw error;
      this.#parts.metrics.dropped(message.type === 'presence' ? 'presence' : 'stateless');
      if (!this.#droppedBefore) this.#log(`A message was dropped. ${error.message}`);
      this.#droppedBefore = true;
    }
  }

  #say(room: Room, text: string): void {
    const { clientMessages } = this.#parts.settings;
    const allowed =
      clientMessages === 'editors' ? may(this.grant as Grant, 'write') : clientMessages === 'all';
    if (!allowed)
      throw new WeftError(
        'INSUFFICIENT_PERMISSIONS',
        `This client may not send stateless messages, because CLIENT_MESSAGES is ${clientMessages}.`,
      );
    room.say(text);
  }

  /** Later messages wait while a suspect update is checked, and until a large update is stored. */
  #submit(room: Room, step: 'step2' | 'update', update: Update, large: boolean): Promise<void> | undefined {
    const author = this.#author as Author;
    const writable = may(this.grant as Grant, 'write') && !room.document?.locked;
    if (!writable || room.screening.isOrdinary(update, author)) {
      const logged = this.#write(room, step, update);
      return large ? logged : undefined;
    }
    let logged: Promise<void> | undefined;
    const write = (admitted: Update): void => {
      logged = this.#write(room, step, admitted);
    };
    return room.check(update, author, write, step === 'step2').then(() => (large ? logged : undefined));
  }

  #write(room: Room, step: 'step2' | 'update', update: Update): Promise<void> | undefined {
    const grant = this.grant as Grant;
    this.#sender.received(update);
    let logged: Promise<void> | undefined;
    try {
      // Viewers send sync step 2 as well. It is refused only if it would add something.
      if (!may(grant, 'write') && room.content.news(update)) demand(grant, 'write');
      const author = this.#author as Author;
      if (author.user === undefined) author.name = room.presence.nameOf(this);
      logged = room.write(update, author, step === 'step2' ? 'sync' : 'edit');
    } catch (error) {
      if (
        !(error instanceof WeftError) ||
        !['DOCUMENT_LOCKED', 'INSUFFICIENT_PERMISSIONS'].includes(error.kind)
      )
        throw error;
      this.#parts.metrics.refused(error.code);
      this.#channel.wrote(step, error);
      // A client cannot know that the document is locked, so this refusal is not its fault.
      if (error.kind !== 'DOCUMENT_LOCKED') this.#channel.connection.blame();
      return undefined;
    }
    this.#channel.wrote(step, logged);
    return logged;
  }

  #sync(room: Room, encodedVector: Uint8Array): void {
    const vector = decodeStateVector(encodedVector);
    const updates = room.content.since(vector);
    if (this.#synced) {
      const bytes = updates.reduce((sum, update) => sum + update.bytes.length, 0);
      this.#channel.connection.charge(
        Math.min(bytes / RESYNC_BYTES, this.#parts.settings.maxMessageBurst / 2),
      );
    } else if (vector.size > 0) room.presence.callRoll();
    this.#askForEdits(room, 'asked');
    this.#sender.answer(updates, !this.#synced);
    this.#synced = true;
  }

  /** Sent before the document's content. Otherwise the client would encode all that content to compute its answer. */
  #askForEdits(room: Room, occasion: 'joined' | 'asked' | 'writable' | 'missing'): void {
    this.#channel.askForEdits(syncFrame('step1', room.content.stateVector), occasion);
  }

  #sendPresence({ presence: { entries } }: Room): void {
    if (entries.length > 0) this.send([presenceFrame(entries)]);
  }

  #log(event: string): void {
    const { id: connection } = this.#channel.connection;
    this.#parts.logger.info(
      { connection, workspace: this.grant?.workspace, document: this.id, sub: this.user },
      event,
    );
  }
}
