// The app's HTML. The `html` tag escapes every value that is put into it.
import { html } from 'hono/html';
import type { Access, Page, Right } from './database.ts';

const ACCESS_LABELS: Record<Access, string> = {
  own: 'Yours',
  edit: 'Can edit',
  read: 'Can read',
  none: 'No access',
};

type Html = ReturnType<typeof html>;

function layout(title: string, account: string | undefined, main: Html): string {
  const signOut = html`
    <form method="post" action="/sign-out">Signed in as <b>${account}</b> <button>Sign out</button></form>`;
  return html`<!doctype html>
    <html lang="en">
      <meta charset="utf-8" />
      <meta name="viewport" content="width=device-width, initial-scale=1" />
      <title>${title}</title>
      <link rel="icon" href="data:," />
      <link rel="stylesheet" href="/style.css" />
      <header><a href="/">Pages</a> ${account && signOut}</header>
      <main>
        <h1>${title}</h1>
        ${main}
      </main>
    </html>`.toString();
}

export function signInView(accounts: string[]): string {
  const buttons = accounts.map((name) => html`<button name="account" value="${name}">${name}</button>`);
  const main = html`
    <p>Choose a demo account. To be two people at once, use a private window for the second.</p>
    <form method="post" action="/sign-in">${buttons}</form>`;
  return layout('Sign in', undefined, main);
}

export function listView(account: string, pages: Page[]): string {
  const items = pages.map(
    ({ id, title, access, lastEditor }) => html`
      <li>
        <a href="/pages/${encodeURIComponent(id)}">${title}</a>
        <small>${lastEditor && `Last edited by ${lastEditor} · `}${ACCESS_LABELS[access]}</small>
      </li>`,
  );
  return layout('Your pages', account, html`<ul class="card rows">${items}</ul>`);
}

export function pageView(account: string, page: Page, rights: Right[]): string {
  const id = encodeURIComponent(page.id);
  const sharing = html`
    <h2>Sharing</h2>
    <ul class="card rows">${rights.map((right) => sharingRow(page, right))}</ul>`;
  const main = html`
    <p class="notes"><span id="status" role="status">Loading…</span> <span id="saved"></span></p>
    <div id="editor" data-page="${page.id}" data-account="${account}"></div>
    <p class="notes">
      <a href="/pages/${id}/row">JSON from the app's table</a>
      <a href="/collab/api/documents/${id}/content?root=default&format=markdown">Markdown from the hub</a>
    </p>
    ${rights.length > 0 && sharing}
    <script type="module" src="/editor.js"></script>`;
  return layout(page.title, account, main);
}

function sharingRow(page: Page, right: Right): Html {
  const buttons = (['edit', 'read', 'none'] as const).map(
    (access) => html`
      <button name="access" value="${access}" aria-pressed="${String(access === right.access)}">
        ${ACCESS_LABELS[access]}
      </button>`,
  );
  return html`
    <li>
      ${right.account}
      <form method="post" action="/pages/${encodeURIComponent(page.id)}/rights" aria-label="${right.account}">
        <input type="hidden" name="account" value="${right.account}" />
        ${buttons}
      </form>
    </li>`;
}

export function problemView(message: string): string {
  return layout('Sorry', undefined, html`<p>${message}</p>`);
}
