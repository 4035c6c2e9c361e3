import { WeftError } from '@weft/protocol';
import type { Credentials } from '../access/claims.ts';
import type { AskApp } from '../access/identities.ts';
import { notFound } from '../rooms/refusals.ts';
import type { Settings } from '../settings.ts';
import { nameOf } from '../store/address.ts';
import type { HubEvent } from '../store/hub-event.ts';
import { Callback, type CallbackParts } from './callback.ts';
import { withClose } from './close.ts';
import { Endpoint } from './endpoint.ts';
import type { Hooks, LoadRequest } from './hooks.ts';
import { postCredentials, postEvent, postLoadRequest } from './over-http.ts';

/** Throws unless the app has accepted the event. `id` stays the same when an event is sent again. */
export type Receiver = (event: HubEvent, id: string, signal: AbortSignal) => Promise<unknown>;

/** The app's backend, in this process or behind URLs. A member is undefined if the app does not provide it. */
export interface Backend {
  readonly authenticate: AskApp | undefined;
  /**
   * Returns the app's content for a document, not validated yet. Throws DOCUMENT_NOT_FOUND if the app has no such
   * document.
   */
  readonly load: ((request: LoadRequest) => Promise<unknown>) | undefined;
  readonly receivers: readonly Receiver[];
}

type Ask<Question> = (question: Question, signal: AbortSignal) => Promise<unknown>;

interface BackendParts extends CallbackParts {
  readonly settings: CallbackParts['settings'] &
    Pick<Settings, 'authUrl' | 'loadUrl' | 'webhookUrl' | 'webhookSecret' | 'maxMessageBytes'>;
}

function isRefusal(answer: unknown): boolean {
  return !answer || (typeof answer === 'object' && 'close' in answer && !('sub' in answer));
}

function guardAuthenticate(ask: Ask<Credentials>, parts: CallbackParts): AskApp {
  const callback = new Callback('authenticate', parts);
  return async (credentials, address) => {
    const answer = await callback.call(address, (signal) => ask(credentials, signal));
    if (!isRefusal(answer)) return answer as object;
    throw withClose(new WeftError('AUTHENTICATION_FAILED', 'The credentials were not accepted.'), answer);
  };
}

function guardLoad(ask: Ask<LoadRequest>, parts: CallbackParts): Backend['load'] {
  const callback = new Callback('load', parts);
  return async (request) => {
    const subject = nameOf({ workspace: request.workspace, id: request.document });
    const answer = await callback.call(subject, (signal) => ask(request, signal));
    if (!isRefusal(answer)) return answer;
    throw withClose(notFound(), answer);
  };
}

/** `authenticate` and `load` take the place of their URLs. Events go to both `onEvent` and the webhook. */
export function connectBackend(hooks: Hooks, parts: BackendParts): Backend {
  const { authUrl, loadUrl, webhookUrl, webhookSecret = '', maxMessageBytes } = parts.settings;
  const [authEndpoint, loadEndpoint, webhook] = [authUrl, loadUrl, webhookUrl].map((url) =>
    url ? new Endpoint(url, webhookSecret) : undefined,
  );

  let authenticate: Ask<Credentials> | undefined;
  if (hooks.authenticate) authenticate = async (credentials) => hooks.authenticate?.(credentials);
  else if (authEndpoint)
    authenticate = (credentials, signal) => postCredentials(authEndpoint, credentials, signal);

  let load: Ask<LoadRequest> | undefined;
  if (hooks.load) load = async (request) => hooks.load?.(request);
  else if (loadEndpoint)
    load = (request, signal) => postLoadRequest(loadEndpoint, request, maxMessageBytes, signal);

  const receivers: Receiver[] = [];
  if (webhook) receivers.push((event, id, signal) => postEvent(webhook, id, event, signal));
  if (hooks.onEvent) receivers.push(async (event) => hooks.onEvent?.(event));

  return {
    authenticate: authenticate && guardAuthenticate(authenticate, parts),
    load: load && guardLoad(load, parts),
    receivers,
  };
}
