// The app's own routes: signing in, pages and sharing.
import { promisify } from 'node:util';
import express, { type ErrorRequestHandler, type Request, type Response } from 'express';
import { recheck } from './collab.ts';
import { ACCOUNTS, findPage, listPages, listRights, type Page, readContent, setRight } from './database.ts';
import { sessions } from './sessions.ts';
import { listView, pageView, problemView, signInView } from './views.ts';

export const routes = express.Router().use(sessions, express.urlencoded());

/** The page that the URL names, if the signed-in account may see it. */
function pageOf({ params, session }: Request<{ id: string }>): Page | undefined {
  return session.account ? findPage(params.id, session.account) : undefined;
}

function refuse(response: Response, status: number, message: string): void {
  response.status(status).send(problemView(message));
}

routes.get('/', ({ session: { account } }, response) => {
  response.send(account ? listView(account, listPages(account)) : signInView(ACCOUNTS));
});

// The demo accounts have no passwords. Your own sign-in goes here.
routes.post('/sign-in', async (request, response) => {
  const account = request.body?.account;
  if (!ACCOUNTS.includes(account)) return refuse(response, 400, 'There is no such account.');
  await endSession(request);
  request.session.account = account;
  response.redirect(303, '/');
});

routes.post('/sign-out', async (request, response) => {
  await endSession(request);
  response.redirect(303, '/');
});

/** Gives the browser a new, empty session. Editors that it has open in other tabs lose their access. */
async function endSession({ session }: Request): Promise<void> {
  const { account } = session;
  await promisify(session.regenerate).call(session);
  if (account) await recheck({ sub: account });
}

routes.get('/pages/:id', (request, response, next) => {
  const { account } = request.session;
  if (!account) return response.redirect('/');
  const page = findPage(request.params.id, account);
  if (!page) return next();
  response.send(pageView(account, page, page.access === 'own' ? listRights(page.id) : []));
});

routes.get('/pages/:id/row', (request, response, next) => {
  const page = pageOf(request);
  if (!page) return next();
  response.json({ ...page, content: readContent(page.id) });
});

routes.post('/pages/:id/rights', async (request, response) => {
  const page = pageOf(request);
  if (page?.access !== 'own') return refuse(response, 403, "Only a page's owner can share it.");
  const { account, access } = request.body ?? {};
  const known = listRights(page.id).some((right) => right.account === account);
  if (!known || !['edit', 'read', 'none'].includes(access)) {
    return refuse(response, 400, 'Name another account, and one of edit, read or none.');
  }
  setRight(page.id, { account, access });
  await recheck({ document: page.id, sub: account });
  response.redirect(303, `/pages/${encodeURIComponent(page.id)}`);
});

routes.use((_request, response) => refuse(response, 404, 'There is no such page, or you may not see it.'));

routes.use(((error, request, response, next) => {
  if (response.headersSent) return next(error);
  if (error.status < 500) return refuse(response, error.status, 'The app could not read that request.');
  console.error(error);
  if (request.method === 'GET') response.set('Refresh', '2');
  refuse(response, 503, 'The app is unavailable just now.');
}) satisfies ErrorRequestHandler);
