import { useCallback, useEffect, useState } from 'react';
import { WeftError } from 'y-weft-client';
import { cacheOf } from './account.ts';
import { useUser } from './people.ts';
import { recall, remember } from './storage.ts';

export interface Answer<Value> {
  readonly value: Value | undefined;
  readonly error: unknown;
  reload(): void;
  /** Makes a change, and then asks again or shows why it failed. */
  act(change: Promise<unknown>): void;
}

/** Asks the hub whenever `ask` changes. With a `name`, the answer is also stored, and used when the hub cannot be reached. */
export function useAnswer<Value>(ask: () => Promise<Value>, name?: string): Answer<Value> {
  const { account } = useUser();
  const key = name && `${cacheOf(account)}:${name}`;
  const [state, setState] = useState<{ value?: Value | undefined; error?: unknown }>({});
  const [request, setRequest] = useState({});
  const reload = useCallback(() => setRequest({}), []);

  useEffect(() => {
    let current: object | undefined = request;
    ask().then(
      (value) => current && setState({ value: key ? remember(key, value) : value }),
      (error: unknown) => {
        const passing = error instanceof WeftError && error.recoverable;
        if (current) setState({ value: key && passing ? recall(key) : undefined, error });
      },
    );
    return () => {
      current = undefined;
    };
  }, [ask, key, request]);

  const act = (change: Promise<unknown>): void =>
    void change.then(reload, (error: unknown) => setState(({ value }) => ({ value, error })));
  return { value: state.value, error: state.error, reload, act };
}
