import { randomUUID } from 'node:crypto';
import { decodeSaved } from '@weft/protocol';
import type { Credentials } from '../access/claims.ts';
import { grantOf } from '../access/grant.ts';
import type { HubEvent } from '../store/hub-event.ts';
import { type Endpoint, readAnswer, unexpected } from './endpoint.ts';
import type { LoadRequest } from './hooks.ts';

// Each function here turns the app's HTTP answer into what the same hook would give in process.

const MAX_JSON_BYTES = 64 * 1024;

async function readJson(answer: Response): Promise<unknown> {
  const text = decodeSaved(await readAnswer(answer, MAX_JSON_BYTES));
  try {
    return JSON.parse(text ?? '');
  } catch {
    // The parser's message would quote the body, which may hold a secret.
    throw new Error(`The app answered ${answer.status}, but not with JSON.`);
  }
}

/** A refusal counts whatever its body is, even a framework's error page. */
async function readRefusal(answer: Response): Promise<{ close: unknown }> {
  const body = await readJson(answer).catch(() => undefined);
  return { close: (body as { close?: unknown } | null | undefined)?.close };
}

export async function postCredentials(
  endpoint: Endpoint,
  credentials: Credentials,
  signal: AbortSignal,
): Promise<unknown> {
  const answer = await endpoint.post(`auth_${randomUUID()}`, credentials, signal);
  if (answer.status === 401 || answer.status === 403) return readRefusal(answer);
  if (answer.status !== 200) throw unexpected(answer);
  const claims = await readJson(answer);
  // Invalid claims are the app's fault, so they count as an outage. A permanent refusal would stop the client from
  // saving even after the app is fixed.
  grantOf(claims);
  return claims;
}

export async function postLoadRequest(
  endpoint: Endpoint,
  request: LoadRequest,
  maxBytes: number,
  signal: AbortSignal,
): Promise<unknown> {
  const answer = await endpoint.post(`load_${randomUUID()}`, request, signal);
  if (answer.status === 404) return readRefusal(answer);
  if (answer.status === 204) return new Uint8Array();
  if (answer.status !== 200) throw unexpected(answer);
  const body = await readAnswer(answer, maxBytes);
  // A script that crashes often answers like this.
  if (body.length === 0)
    throw new Error('The app answered 200 with no body. For an empty document, answer 204.');
  return body;
}

export async function postEvent(
  endpoint: Endpoint,
  id: string,
  event: HubEvent,
  signal: AbortSignal,
): Promise<void> {
  const answer = await endpoint.post(id, event, signal);
  await answer.body?.cancel();
  if (!answer.ok) throw unexpected(answer);
}
