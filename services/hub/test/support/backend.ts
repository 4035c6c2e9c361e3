import { text } from 'node:stream/consumers';
import { Webhook, WebhookVerificationError } from 'standardwebhooks';
import { serve } from './http.ts';
import { reach } from './hub.ts';
import { SECRET } from './tokens.ts';

export const webhookSecret = `whsec_${Buffer.from(SECRET).toString('base64')}`;

/** A URL of a mock app. It checks each signature, and then `answer` gets the JSON body and the response. */
export function signedUrl(answer) {
  return serve(async (request, response) => {
    try {
      await answer(new Webhook(webhookSecret).verify(await text(request), request.headers), response);
    } catch (error) {
      response.writeHead(error instanceof WebhookVerificationError ? 400 : 500).end();
    }
  });
}

function send(response, answer, refusedStatus) {
  if (answer instanceof Uint8Array) response.writeHead(answer.length > 0 ? 200 : 204).end(answer);
  else response.writeHead(!answer || answer.close ? refusedStatus : 200).end(JSON.stringify(answer));
}

/** Each turns an app's hooks into the options of a hub. */
export const FORMS = {
  'in process': async (hooks) => hooks,
  'over HTTP': async ({ authenticate, load, onEvent }) => ({
    webhookSecret,
    authUrl: authenticate && (await signedUrl(async (body, to) => send(to, await authenticate(body), 403))),
    loadUrl: load && (await signedUrl(async (body, to) => send(to, await load(body), 404))),
    webhookUrl:
      onEvent && (await signedUrl((body, to) => Promise.resolve(onEvent(body)).then(() => to.end()))),
  }),
};

/** A hub as reached by a user of the mock app, whose token is its name. */
export const by = (server, name) => reach(server.url, name);

/** A promise that the test resolves. */
export function gate() {
  const made = {};
  made.opened = new Promise((resolve) => Object.assign(made, { open: resolve }));
  return made;
}
