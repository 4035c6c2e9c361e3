import type { Stage } from './stage.ts';

interface Call {
  readonly method?: string;
  readonly type?: string;
  readonly body?: string;
  /** The status that is expected, if it is no success. */
  readonly refusal?: number;
}

/** Calls the hub's REST API. Gives how long that took, and the answer. */
export async function timed(stage: Stage, path: string, call: Call = {}): Promise<[number, string]> {
  const { method = 'GET', type = 'application/json', body = null, refusal } = call;
  const server = stage.target();
  const headers = { Authorization: `Bearer ${server.token}`, 'Content-Type': type };
  const start = performance.now();
  const answer = await fetch(new URL(path, server.url.replace('ws', 'http')), { method, headers, body });
  const text = await answer.text();
  if (refusal ? answer.status !== refusal : !answer.ok)
    throw new Error(`${method} ${path} answered ${answer.status}: ${text.slice(0, 500)}`);
  return [performance.now() - start, text];
}
