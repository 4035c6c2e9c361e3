import { useEffect } from 'react';
import { type Page, type Paging, WeftError } from 'y-weft-client';
import type { Answer } from '../app/use-answer.ts';

const RETRY_MS = 3000;

/** The first `count` pages of a list, as one. */
export async function loadPages<Item>(
  count: number,
  load: (paging: Paging) => Promise<Page<Item>>,
): Promise<Page<Item>> {
  let all: Page<Item> = { data: [], next_cursor: null };
  for (let page = 0; page < count && (page === 0 || all.next_cursor); page++) {
    const { data, next_cursor } = await load({ cursor: all.next_cursor ?? undefined });
    all = { data: [...all.data, ...data], next_cursor };
  }
  return all;
}

/** Loads a list again when the user comes back to the page, and keeps trying while the hub cannot be reached. */
export function useFresh({ error, reload }: Answer<unknown>): void {
  useEffect(() => {
    for (const event of ['focus', 'online']) addEventListener(event, reload);
    return () => {
      for (const event of ['focus', 'online']) removeEventListener(event, reload);
    };
  }, [reload]);
  useEffect(() => {
    if (!(error instanceof WeftError && error.code === 'CONNECTION_FAILED')) return;
    const timer = setTimeout(reload, RETRY_MS);
    return () => clearTimeout(timer);
  }, [error, reload]);
}
