import { type Credit, encodeCredits } from '@weft/protocol';
import { authorDoc, authorId, capture, expectText, TEXT, textOf } from '@weft/testbed/clients/edits';
import { median } from '@weft/testbed/statistics';
import pg from 'pg';
import * as Y from 'yjs';
import { ARTICLE_BYTES } from '../article.ts';
import { creditedArticle } from '../credited-article.ts';
import { timed } from '../rest-call.ts';
import type { Stage } from '../stage.ts';
import { storeCopies } from '../stored-copies.ts';
import { type Input, scaled, type Workload } from '../workload.ts';

const DOCUMENT = 'article';
const PATH = `/api/documents/${DOCUMENT}`;
const CALLS = 5;
/** Who damages the article. It is the subject of the servers' own tokens, and an editor may revert its own edits. */
const VANDAL = 'bench';
const VANDAL_AUTHOR = 100;

type Authorship = Workload<'share' | 'firstMs' | 'authorsMs' | 'changesMs' | 'revertMs'>;

interface Row {
  readonly op?: string;
  readonly text: string;
  readonly user: string | null;
}

const FIGURES = {
  share: { label: 'stored authorship, % of the document', orUnder: 15 },
  firstMs: { label: 'ms for the first authors after a start' },
  authorsMs: { label: 'ms for authors' },
  changesMs: { label: 'ms for changes since half its size' },
  revertMs: { label: 'ms to revert the deletion of a tenth' },
};

/** Who wrote a stored article, what changed in it, and undoing damage to it. A time is the median of five calls. */
export const authorship: Authorship = {
  figures: {
    ...FIGURES,
    authorsMs: { ...FIGURES.authorsMs, orUnder: 300 },
    changesMs: { ...FIGURES.changesMs, orUnder: 300 },
  },
  cluster: { nodes: 1 },
  prepare: (input) => prepare(input, 1),
};

/** A document ten times as large, by ten writers. */
export const authorshipLarge: Authorship = {
  figures: FIGURES,
  cluster: { nodes: 1 },
  prepare: (input) => prepare(input, 10),
};

/**
 * Typing the article would take days, so its credits go straight into the table, in place of those for the upload.
 * Gives their size in per cent of the stored document's.
 */
async function storeCredits(stage: Stage, credits: readonly Credit[]): Promise<number> {
  const database = new pg.Client(stage.deployment.postgres?.url);
  await database.connect();
  const { rows } = await database
    .query(
      `update weft.authorship set data = $1 from weft.snapshots where snapshots.document = authorship.document
       returning 100.0 * length(authorship.data) / length(snapshots.data) as share`,
      [encodeCredits(credits)],
    )
    .finally(() => database.end());
  if (rows.length !== 1) throw new Error('The hub stored no snapshot with credits.');
  return Number(rows[0].share);
}

async function medianOf(call: () => Promise<number>): Promise<number> {
  const times: number[] = [];
  while (times.length < CALLS) times.push(await call());
  return median(times);
}

/** Checks that the rows hold the two texts, and that each has a user. */
function checkRows(answer: string, before: string, after: string): void {
  const rows: Row[] = JSON.parse(answer).data;
  const without = (left: string): string =>
    rows.flatMap(({ op, text }) => (op === left ? [] : text)).join('');
  expectText('The earlier text', without('insert'), before);
  expectText('The later text', without('delete'), after);
  if (!rows.every(({ user }) => user?.startsWith('writer-'))) throw new Error('Some text lacks its writer.');
}

/** Replaces a tenth of the text through a socket, and gives how long the revert of that takes. */
async function damageAndRevert(stage: Stage, round: number, text: string): Promise<number> {
  const author = VANDAL_AUTHOR + round;
  const [client, doc] = [await stage.join(DOCUMENT), authorDoc(author)];
  for (const { update } of client.received) Y.applyUpdate(doc, update);
  const tenth = Math.floor(text.length / 10);
  const damage = capture(doc, () =>
    doc.getText(TEXT).applyDelta([{ retain: round * tenth }, { delete: tenth }, { insert: 'Oops' }]),
  );
  // With no access control, a user is the name in their presence.
  client.sendPresence(authorId(author), 1, { user: { name: VANDAL } });
  client.sendUpdate(damage);
  const stored = async (): Promise<string> =>
    (await timed(stage, `${PATH}/content?root=${TEXT}&format=text`))[1];
  await stage.until('the damage to be stored', async () => (await stored()) !== text);
  const [ms] = await timed(stage, `${PATH}/revert`, {
    method: 'POST',
    body: JSON.stringify({ user: VANDAL }),
  });
  expectText('The text after the revert', await stored(), text);
  stage.leave(client);
  return ms;
}

function prepare({ recording, scale }: Input, copies: number): ReturnType<Authorship['prepare']> {
  const { half, whole, credits } = creditedArticle(recording, scaled(ARTICLE_BYTES, scale), copies);
  const [halfText, text] = [textOf([half.bytes]), textOf([whole.bytes])];

  return async (stage) => {
    await storeCopies(stage, [DOCUMENT], half);
    const [, saved] = await timed(stage, `${PATH}/versions`, { method: 'POST', body: '{}' });
    await storeCopies(stage, [DOCUMENT], whole);
    const share = await storeCredits(stage, credits);

    const asking = (path: string, before: string) => async (): Promise<number> => {
      const [ms, answer] = await timed(stage, path);
      checkRows(answer, before, text);
      return ms;
    };
    const askAuthors = asking(`${PATH}/authors?root=${TEXT}`, text);
    const askChanges = asking(`${PATH}/changes?root=${TEXT}&from=${JSON.parse(saved).data.id}`, halfText);
    const firstMs = await askAuthors();
    const authorsMs = await medianOf(askAuthors);
    const changesMs = await medianOf(askChanges);
    let round = 0;
    const revertMs = await medianOf(() => damageAndRevert(stage, round++, text));
    return { share, firstMs, authorsMs, changesMs, revertMs };
  };
}
