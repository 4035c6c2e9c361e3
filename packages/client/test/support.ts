import { readFileSync } from 'node:fs';
import { expect, onTestFinished } from 'vitest';
import { WeftClient } from '../src/index.ts';

/** A client that retries quickly, and keeps its errors. It is destroyed when the test ends. */
export function client({ url, token }, options) {
  const made = new WeftClient(url, {
    retryMs: 20,
    maxRetryMs: 100,
    breakerFailures: 1000,
    token: () => token,
    ...options,
  });
  onTestFinished(() => made.destroy());
  const errors = [];
  made.on('error', (error) => errors.push(error));
  return Object.assign(made, { errors, codes: () => errors.map(({ code }) => code) });
}

/** Every code block of the client's manual. */
export function samples() {
  const page = readFileSync(new URL('../../../docs/client.md', import.meta.url), 'utf8');
  return [...page.matchAll(/^```\w+\n(.*?)^```$/gms)].map(([, code]) => code);
}

export const sampleWith = (words) => samples().find((code) => code.includes(words));

export const type = ({ doc }, text) => doc.getText('text').insert(doc.getText('text').length, text);
export const sees = ({ doc }, text) => expect.poll(() => doc.getText('text').toString()).toBe(text);
export const becomes = (document, state, code) =>
  expect.poll(() => [document.status.state, document.status.reason?.code]).toEqual([state, code]);
