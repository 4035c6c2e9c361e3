const TYPES = { text: 'text/plain', markdown: 'text/markdown', json: 'application/json' };

/** The content routes of one root. */
export function root(hub, id, name = 'text') {
  const path = `/api/documents/${encodeURIComponent(id)}/content?root=${name}`;
  return {
    put: (form, body, headers) =>
      hub.request('PUT', path, { body, headers: { 'Content-Type': TYPES[form] ?? form, ...headers } }),
    patch: (edits, headers) => hub.request('PATCH', path, { body: { edits }, headers }),
    get: async (form) => (await hub.request('GET', `${path}&format=${form}`)).text(),
  };
}
