import { z } from '@hono/zod-openapi';
import { SUBJECT } from '../access/grant.ts';
import { CLOSE } from '../backend/close.ts';
import type { Rechecks } from '../connections/rechecks.ts';
import { decodeUtf8Body } from '../input.ts';
import { checkMessageSize } from '../rooms/refusals.ts';
import type { Registry } from '../rooms/registry.ts';
import type { Settings } from '../settings.ts';
import { type FindingParts, findUncounted } from './finding.ts';
import { noContent, type Route, route } from './route.ts';

interface BackendParts extends Pick<FindingParts, 'documents'> {
  readonly registry: Pick<Registry, 'announce'>;
  readonly rechecks: Rechecks;
  readonly settings: Pick<Settings, 'maxPresenceBytes'>;
}

/** How an app's backend reaches the clients that are connected. */
export function backendRoutes(parts: BackendParts): Route[] {
  const { registry, rechecks, settings } = parts;
  return [
    route({
      method: 'post',
      path: '/api/documents/{id}/messages',
      needs: 'administer',
      summary: "Send the body, as a stateless message, to the document's clients on every hub",
      reads: { body: { required: true, content: { 'text/plain': { schema: z.string() } } } },
      responses: { 204: { description: 'Sent to the clients that are connected now' } },
      async handle({ address, bytes }) {
        const text = decodeUtf8Body(await bytes());
        checkMessageSize(text, settings);
        await registry.announce((await findUncounted(parts, address)).key, text);
        return noContent();
      },
    }),

    route({
      method: 'post',
      path: '/api/recheck',
      needs: 'administer',
      summary: 'Authenticate the matching sessions again, on every hub, and renew or end each',
      body: z.strictObject({
        document: z
          .string()
          .min(1)
          .normalize('NFC')
          .optional()
          .describe('With its subdocuments. All, if absent'),
        sub: SUBJECT.optional().describe('Everyone, if absent'),
        close: CLOSE.optional().describe('What the sockets of the refused sessions are closed with'),
      }),
      responses: { 204: { description: 'Every hub is told. The checks follow' } },
      async handle({ grant, body }) {
        await rechecks.order({ admin: grant, ...body });
        return noContent();
      },
    }),
  ];
}
