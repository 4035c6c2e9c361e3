import { EDITOR_NAMES } from '@weft/content/editors/editor-names';
import { parseJson } from '@weft/content/json/parse';
import { decodeSaved, EMPTY_UPDATE, type Update, WeftError } from '@weft/protocol';
import { z } from 'zod';
import { parse } from '../input.ts';
import { decodeUpdateBody } from './body.ts';
import { build, waitingIn } from './build.ts';
import { replace } from './content.ts';
import { type BodyLimits, decodeContent } from './content-body.ts';
import { inflate, isGzip } from './gzip.ts';

export interface SeedLimits extends BodyLimits {
  readonly maxDocumentItems: number;
  readonly maxNesting: number;
}

const FORMS = ['markdown', 'json', 'text'] as const;

const isEmpty = (seed: Partial<Record<(typeof FORMS)[number], unknown>>): boolean =>
  seed.json === null && (seed.markdown ?? seed.text) == null;

const SEED = z
  .object({
    root: z.string().max(1000),
    editor: z.enum(EDITOR_NAMES).nullish(),
    markdown: z.string().nullish(),
    json: z.unknown().optional(),
    text: z.string().nullish(),
  })
  .refine(
    // An empty root reads as the JSON `null`, and an app may have stored that.
    (seed) => FORMS.filter((form) => seed[form] != null).length === 1 || isEmpty(seed),
    'must have exactly one of "markdown", "json" and "text"',
  );

/** The update that an app's answer to `load` stands for. Undefined if that is an empty document. */
export function seed(answer: Uint8Array, limits: SeedLimits): Update | undefined {
  const body = isGzip(answer) ? inflate(answer, limits.maxBytes) : answer;
  const content = asSeed(body, limits);
  if (content) return convert(content, limits);
  const update = decodeUpdateBody(body, limits.maxBytes, limits.maxDocumentItems);
  // Such an update would read as an empty or partial document, and the app would then save that.
  if (waitingIn(build([update.bytes])))
    throw new WeftError(
      'INVALID_OPERATION',
      'The update depends on other updates that are missing. Give the whole state.',
    );
  return update;
}

/** Returns undefined if the body is not a seed. It is then an update, which may also come as JSON. */
function asSeed(body: Uint8Array, { maxNesting }: SeedLimits): unknown {
  const text = decodeSaved(body)?.trimStart();
  if (!text?.startsWith('{')) return undefined;
  let value: object;
  try {
    value = JSON.parse(text);
  } catch {
    return undefined;
  }
  return ['root', ...FORMS].some((key) => key in value) ? parseJson(text, maxNesting + 1) : undefined;
}

function convert(content: unknown, limits: SeedLimits): Update | undefined {
  const { root, editor, markdown, json, text } = parse(SEED, content, 'The answer');
  if (isEmpty({ markdown, json, text })) return undefined;
  const form = json != null ? 'json' : markdown != null ? 'markdown' : 'text';
  const source = Buffer.from(markdown ?? text ?? JSON.stringify(json));
  return replace(EMPTY_UPDATE, {
    root,
    editor: editor ?? undefined,
    form,
    text: decodeContent(source, form, 'utf-8', limits),
    maxNesting: limits.maxNesting,
  });
}
