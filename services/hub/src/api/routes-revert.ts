import { z } from '@hono/zod-openapi';
import { minuteOf, timeOf, WeftError } from '@weft/protocol';
import { SUBJECT } from '../access/grant.ts';
import { may } from '../access/policy.ts';
import type { Edit } from '../rooms/edit.ts';
import type { Room } from '../rooms/room.ts';
import type { Past, Reverted, Undo } from '../workers/authorship.ts';
import { pack, type Stored } from '../workers/packed.ts';
import { CONDITIONS, conditionOf } from './conditions.ts';
import { editOnce } from './edit-once.ts';
import { findVersion } from './finding.ts';
import { type Call, ok, okJson, type Route, route, wrapped } from './route.ts';
import { type AuthorshipParts, CHANGE } from './routes-authorship.ts';
import { withContent } from './writing.ts';

/** Allows for hubs' clocks that differ, and for the time between reading a state and saving it. */
const SLACK_MINUTES = 2;

const TIME = z.iso.datetime({ offset: true });

const BODY = z
  .strictObject({
    user: SUBJECT.describe('Whose edits to undo'),
    since: TIME.optional().describe('From the start of this minute'),
    until: TIME.optional().describe('To the end of this minute'),
    from: z.int32().min(0).optional().describe('A version. Only the edits that came after it are undone'),
  })
  .refine(({ since, until }) => !since || !until || Date.parse(since) <= Date.parse(until), {
    path: ['until'],
    error: 'must not be earlier than "since"',
  });

type RevertCall = Call<unknown, z.infer<typeof BODY>>;

const COMMON = { method: 'post', needs: 'write', body: BODY } as const;

function checkRight({ grant, body }: RevertCall): void {
  if (body.user !== grant.sub && !may(grant, 'administer'))
    throw new WeftError('INSUFFICIENT_PERMISSIONS', "Only an admin may undo another user's edits.");
}

/** Undoing one user's edits. */
export function revertRoutes(parts: AuthorshipParts): Route[] {
  const { registry, workers, versions, history, clientIds, settings } = parts;

  async function undoOf({ body: { user, since, until, from } }: RevertCall, room: Room): Promise<Undo> {
    const version = from ? await findVersion(versions, room.key, from) : undefined;
    const starts = [
      since && minuteOf(Date.parse(since)),
      version && minuteOf(+version.createdAt) - SLACK_MINUTES,
    ];
    return {
      user,
      since: Math.max(0, ...starts.filter((start) => typeof start === 'number')),
      until: until === undefined ? undefined : minuteOf(Date.parse(until)),
      after: version?.bytes,
    };
  }

  function checkReach(first: number): void {
    const earliest = minuteOf(+history.keptSince) + 1;
    if (settings.historyDays === 0)
      throw new WeftError('CONFLICT', 'This hub keeps no history: HISTORY_DAYS is 0.');
    if (first >= earliest) return;
    throw new WeftError(
      'CONFLICT',
      `Some of these edits are older than HISTORY_DAYS, which is ${settings.historyDays}, so nothing was undone. ` +
        `Give a "since" of ${timeOf(earliest)} or later.`,
      { details: { earliest: timeOf(earliest) } },
    );
  }

  /** Returns undefined if the user made no edit in that time. Throws if the edits are older than HISTORY_DAYS. */
  async function pastOf(room: Room, stored: Stored, undo: Undo): Promise<Past | undefined> {
    const credits = pack(await room.credits());
    const first = await workers.run('firstMinute', credits, undo);
    if (first === undefined) return undefined;
    checkReach(first);
    const deletedContent = await history.deletedContent(room.key, new Date(timeOf(first - SLACK_MINUTES)));
    return { stored, credits, deletedContent: pack(deletedContent) };
  }

  /** Returns the id of the version that was saved first, if anything was undone. */
  async function revert(call: RevertCall, room: Room): Promise<number | undefined> {
    const undo = await undoOf(call, room);
    const user = call.grant.sub;
    let bytes: Uint8Array;
    let reverted: Reverted | undefined;
    let versionId: number | undefined;
    const edit: Edit = {
      user,
      check: conditionOf(call),
      async make(state) {
        versionId = undefined;
        await withContent(room, async (stored) => {
          const [before, past] = await Promise.all([state(), pastOf(room, stored, undo)]);
          bytes = before.bytes;
          await clientIds.lend(room.key, user, async (lastId) => {
            reverted = past && (await workers.run('revert', past, undo, lastId));
            return reverted;
          });
        });
        return reverted;
      },
      credits: (credit) => [{ ...credit, kind: 'revert', copies: reverted?.copies }],
      async before(sql, document) {
        const name = `Before undoing the changes of ${undo.user}`;
        versionId = (await versions.save({ document, bytes, name, user }, sql))?.id;
      },
    };
    await editOnce(room, edit);
    return versionId;
  }

  return [
    route({
      ...COMMON,
      path: '/api/documents/{id}/revert',
      summary: "Undo one user's edits in every root, and keep everyone else's",
      description:
        "An editor may undo its own edits, and an admin anyone's. The state before is saved as a version.",
      reads: { headers: CONDITIONS },
      responses: {
        200: wrapped(
          'Undone',
          z.object({ version_id: z.int().nullable().describe('Null if there was nothing to undo') }),
        ),
      },
      async handle(call) {
        checkRight(call);
        return ok({
          version_id: (await registry.use(call.address, undefined, (room) => revert(call, room))) ?? null,
        });
      },
    }),

    route({
      ...COMMON,
      path: '/api/documents/{id}/revert/preview',
      summary: 'Say what that revert would change, and write nothing',
      responses: { 200: wrapped('For each root that would change', z.record(z.string(), z.array(CHANGE))) },
      handle(call) {
        checkRight(call);
        return registry.use(call.address, undefined, async (room) => {
          const undo = await undoOf(call, room);
          return withContent(room, async (stored) => {
            const past = await pastOf(room, stored, undo);
            return past
              ? okJson(await workers.run('previewRevert', past, undo, call.grant.sub ?? null))
              : ok({});
          });
        });
      },
    }),
  ];
}
