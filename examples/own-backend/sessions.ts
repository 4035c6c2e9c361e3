// Ordinary cookie sessions, kept in the app's database.
import { IncomingMessage, ServerResponse } from 'node:http';
import { Socket } from 'node:net';
import { promisify } from 'node:util';
import type { Request, Response } from 'express';
import session, { type SessionData } from 'express-session';
import { query } from './database.ts';

declare module 'express-session' {
  interface SessionData {
    account: string;
  }
}

const SESSION_MS = 7 * 24 * 3600_000;

type Callback<Result> = (error: unknown, result?: Result) => void;

function answer<Result>(callback: Callback<Result> | undefined, work: () => Result): void {
  Promise.resolve()
    .then(work)
    .then((result) => callback?.(null, result), callback);
}

class SqliteStore extends session.Store {
  get(id: string, callback: Callback<SessionData | null>): void {
    answer(callback, () => {
      const sql = 'select data from sessions where id = ? and expires_at > ?';
      const [row] = query<{ data: string }>(sql, id, Date.now());
      return row ? JSON.parse(row.data) : null;
    });
  }

  set(id: string, data: SessionData, callback?: Callback<unknown>): void {
    answer(callback, () =>
      query('replace into sessions values (?, ?, ?)', id, JSON.stringify(data), Date.now() + SESSION_MS),
    );
  }

  destroy(id: string, callback?: Callback<unknown>): void {
    answer(callback, () => query('delete from sessions where id = ? or expires_at < ?', id, Date.now()));
  }
}

export const sessions = session({
  store: new SqliteStore(),
  secret: query<{ value: string }>(`select value from secrets where name = 'cookies'`).map(
    (row) => row.value,
  ),
  cookie: { sameSite: 'lax', secure: 'auto', maxAge: SESSION_MS },
  resave: false,
  saveUninitialized: false,
});

/**
 * Who a Cookie header belongs to. Throws if the database cannot tell.
 * Sockets do not pass through Express, so this runs the middleware on a request that has only that header.
 */
export async function accountOf(cookie: string | undefined): Promise<string | undefined> {
  const request = Object.assign(new IncomingMessage(new Socket()), {
    url: '/',
    headers: { cookie },
  }) as Request;
  await promisify(sessions)(request, new ServerResponse(request) as Response);
  return request.session.account;
}
