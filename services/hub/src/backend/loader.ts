import { rootOf, WeftError } from '@weft/protocol';
import type { Logger } from 'pino';
import { claimsOf, type Grant } from '../access/grant.ts';
import { checkFirstUpdate } from '../rooms/refusals.ts';
import type { Registry } from '../rooms/registry.ts';
import type { Settings } from '../settings.ts';
import { type Address, nameOf } from '../store/address.ts';
import type { Documents } from '../store/documents.ts';
import { TEST_WORKSPACE } from '../store/load-tests.ts';
import { bodyLimits } from '../workers/content-body.ts';
import type { Workers } from '../workers/workers.ts';
import type { Backend } from './backend.ts';
import { unavailable } from './callback.ts';
import { closeOf } from './close.ts';

/** After a failure, callers get the same error for this long, so that their retries do not all reach the app. */
const RETRY_MS = 1000;

interface LoaderParts {
  readonly load: Backend['load'];
  readonly documents: Pick<Documents, 'find' | 'createFilled'>;
  readonly registry: Pick<Registry, 'isOpen'>;
  readonly workers: Pick<Workers, 'run'>;
  readonly logger: Logger;
  readonly settings: Pick<
    Settings,
    'maxMessageBytes' | 'maxDocumentBytes' | 'maxDocumentItems' | 'maxNesting'
  >;
}

interface Loading {
  readonly sub: string | undefined;
  readonly done: Promise<void>;
}

const isNotFound = (error: unknown): boolean =>
  error instanceof WeftError && error.kind === 'DOCUMENT_NOT_FOUND';

/** A refusal with a close code is about the caller, so the app may well have the document. */
const isUnknown = (error: unknown): boolean => isNotFound(error) && !closeOf(error as WeftError);

/** Fetches from the app the documents that the hub has never had. Without `load`, it does nothing. */
export class Loader {
  readonly #parts: LoaderParts;
  readonly #loading = new Map<string, Loading>();

  constructor(parts: LoaderParts) {
    this.#parts = parts;
  }

  /** Resolves once the hub has the id, even as a deleted document. Throws if the app has no such document, or fails. */
  async ensure(address: Address, grant: Grant): Promise<void> {
    if (!this.asksAbout(address) || this.#parts.registry.isOpen(address)) return;
    const parent = { ...address, id: rootOf(address.id) };
    if (parent.id === address.id) return this.#loadTogether(address, grant);
    await this.ensure(parent, grant);
    if ((await this.#parts.documents.find(parent))?.deleted) return;
    // Editors create subdocuments without telling the app, so a subdocument that the app does not know is a new one.
    await this.#loadTogether(address, grant).catch((error: unknown) => {
      if (!isUnknown(error)) throw error;
    });
  }

  /** For a caller who creates a document: what the app has under that id, if the hub has never had it. */
  async contentFor(address: Address, grant: Grant): Promise<Uint8Array | undefined> {
    if (!this.asksAbout(address) || (await this.#parts.documents.find(address))) return undefined;
    return this.#fetch(address, grant).catch((error: unknown) => {
      if (!isUnknown(error)) throw error;
      return undefined;
    });
  }

  asksAbout({ workspace }: Address): boolean {
    return this.#parts.load !== undefined && workspace !== TEST_WORKSPACE;
  }

  /**
   * Concurrent callers share one call. But "not found" is not shared between users: the app may have the document for
   * only some.
   */
  #loadTogether(address: Address, grant: Grant): Promise<void> {
    const name = nameOf(address);
    const other = this.#loading.get(name);
    if (other) {
      return other.done.catch((error: unknown) => {
        if (!isNotFound(error) || other.sub === grant.sub) throw error;
        return this.#load(address, grant);
      });
    }
    const done = this.#load(address, grant);
    const forget = (): boolean => this.#loading.delete(name);
    this.#loading.set(name, { sub: grant.sub, done });
    done.then(forget, (error: unknown) =>
      isNotFound(error) ? forget() : setTimeout(forget, RETRY_MS).unref(),
    );
    return done;
  }

  async #load(address: Address, grant: Grant): Promise<void> {
    const { documents } = this.#parts;
    if (await documents.find(address)) return;
    // If another hub was first, this content is dropped. Two conversions of the same JSON would duplicate the text.
    await documents.createFilled(address, {}, await this.#fetch(address, grant));
  }

  /** Returns the app's content as a snapshot, or undefined if the document is empty. */
  async #fetch({ workspace, id }: Address, grant: Grant): Promise<Uint8Array | undefined> {
    const { load, workers, settings, logger } = this.#parts;
    const answer = await load?.({ workspace, document: id, claims: claimsOf(grant) });
    if (answer instanceof Uint8Array && answer.length === 0) return undefined;
    try {
      const { maxDocumentItems, maxNesting } = settings;
      const update = await workers.run('seed', asBody(answer), {
        ...bodyLimits(settings),
        maxDocumentItems,
        maxNesting,
      });
      checkFirstUpdate(update, settings);
      return update?.bytes;
    } catch (cause) {
      logger.error(
        { workspace, document: id, err: cause },
        "The app's load callback gave content that cannot be used",
      );
      throw unavailable('load', cause);
    }
  }
}

/** Converts the answer of an in-process callback to the body that the same answer would have over HTTP. */
function asBody(answer: unknown): Uint8Array {
  if (answer instanceof Uint8Array) return answer;
  if (answer instanceof ArrayBuffer) return new Uint8Array(answer);
  if (typeof answer === 'object' && 'clientID' in (answer as object))
    throw new Error('The callback returned a Y.Doc. Return Y.encodeStateAsUpdate(doc) instead.');
  return Buffer.from(JSON.stringify(answer));
}
