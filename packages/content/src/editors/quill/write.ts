import { type Node, ORIGIN } from '../../node.ts';
import { type Format, plain, type Run } from '../../shape.ts';
import { checkLines, endsLine, type Line, linesOf, refusal } from './lines.ts';
import { containerOf, INLINE_FORMATS, storedOf } from './read.ts';

/** A line has at most one of these. */
const KINDS = ['header', 'list', 'blockquote', 'code-block', 'table'];
const LISTS: Record<string, string> = { bulletList: 'bullet', orderedList: 'ordered', taskList: 'unchecked' };
const MAX_INDENT = 8;
/** The URL schemes that Quill allows. It replaces any other address with a blank one. */
const SCHEMES = { link: ['http', 'https', 'mailto', 'tel', 'sms'], image: ['http', 'https', 'data'] };

/** The lines that hold these blocks, in the formats that Quill has by default. */
export function writeQuill(blocks: readonly Node[], stored: readonly Run[]): Line[] {
  const newRowId = rowIdMaker(stored);
  const lines: Line[] = [];
  for (const block of blocks) {
    const own = linesOfBlock(block, newRowId);
    const container = containerOf(own[0]?.format);
    // Quill would join two adjacent quotes, tables or code blocks into one.
    const joins = container && container !== 'list' && container === containerOf(lines.at(-1)?.format);
    if (joins && !(storedOf(block) && differInLanguage(own[0], lines.at(-1))))
      lines.push({ runs: [], format: {} });
    for (const line of own) lines.push(line);
  }
  checkLines(lines);
  return withLastLineEnd(lines, stored);
}

const differInLanguage = (a: Line | undefined, b: Line | undefined): boolean =>
  a?.format?.['code-block'] !== b?.format?.['code-block'];

/** Quill's own last line end is not in the Y.Text until it gets a format. It stays that way. */
function withLastLineEnd(lines: Line[], stored: readonly Run[]): Line[] {
  const last = lines.at(-1);
  const isBare = last?.runs.length && Object.keys(last.format ?? {}).length === 0;
  const end = stored.at(-1);
  return isBare && end && !endsLine(end) ? lines.with(-1, { runs: last.runs }) : lines;
}

function linesOfBlock(block: Node, newRowId: () => string): Line[] {
  const { type, attrs = {}, content = [] } = block;
  if (Object.hasOwn(LISTS, type)) return listLines(block, 0);
  switch (type) {
    case 'paragraph':
      return [lineOf([block], {}, 'A paragraph')];
    case 'heading':
      return [lineOf([block], { header: attrs.level }, 'A heading')];
    case 'blockquote':
      return content.map((inner) => {
        if (inner.type !== 'paragraph')
          throw refusal(`A quote cannot hold the "${inner.type}" block that you put there.`);
        return lineOf([inner], { blockquote: true }, 'A paragraph');
      });
    case 'codeBlock': {
      const stored = storedOf(block)?.['code-block'];
      const format = lineFormat(block, {
        'code-block': attrs.language || (stored === true ? stored : 'plain'),
      });
      const ended = [...content.map(runOf), { insert: '\n', format }];
      return linesOf(ended).map(({ runs }) => ({ runs, format }));
    }
    case 'table': {
      // Neighbouring cells with one id are one row.
      let table: unknown;
      return content.flatMap((row) => {
        const own = storedOf(row)?.table;
        table = own === undefined || own === table ? newRowId() : own;
        return (row.content ?? []).map((cell) =>
          lineOf(cell.content ?? [], { table, align: alignment(cell) }, 'A table cell'),
        );
      });
    }
    default:
      return [{ runs: [runOf(block)] }];
  }
}

const alignment = ({ attrs: { align } = {} }: Node): unknown => (align === 'left' ? null : align);

function listLines(list: Node, leastIndent: number): Line[] {
  const { type, attrs: { start = 1 } = {}, content = [] } = list;
  if (type === 'orderedList' && start !== 1) throw refusal('Its numbered lists must start at 1.');
  const indent = Math.max(leastIndent, Number(storedOf(list)?.indent ?? 0));
  if (indent > MAX_INDENT) throw refusal(`Its lists can be at most ${MAX_INDENT + 1} levels deep.`);
  return content.flatMap(({ attrs, content: blocks = [] }) => {
    const ownLength = blocks.findLastIndex((block) => !Object.hasOwn(LISTS, block.type)) + 1;
    const own = blocks.slice(0, ownLength);
    if (own.some((block) => block.type !== 'paragraph'))
      throw refusal('A list item can hold only one line of text, and then other lists.');
    const kind = {
      list: type === 'taskList' && attrs?.checked ? 'checked' : LISTS[type],
      indent: indent || null,
    };
    return [
      lineOf(own, kind, 'A list item'),
      ...blocks.slice(ownLength).flatMap((inner) => listLines(inner, indent + 1)),
    ];
  });
}

function lineOf(blocks: readonly Node[], kind: Format, holder: string): Line {
  const [block = { type: 'paragraph' }, second] = blocks;
  const { content = [] } = block;
  if (second || content.some(({ type, text }) => type === 'hardBreak' || text?.includes('\n')))
    throw refusal(`${holder} can hold only one line of text.`);
  return { runs: content.map(runOf), format: lineFormat(block, kind) };
}

/** Keeps the rest of the stored format, such as the alignment. The indent of a list item was its nesting. */
function lineFormat(block: Node, kind: Format): Format {
  const stored = storedOf(block) ?? {};
  const cleared = Object.fromEntries(
    [...KINDS, ...(stored.list ? ['indent'] : [])].map((name) => [name, null]),
  );
  return withValues(stored, { ...cleared, ...kind });
}

/** A format is either set or absent. */
const withValues = (format: Format, values: Format): Format =>
  Object.fromEntries(Object.entries({ ...format, ...values }).filter(([, value]) => value != null));

function runOf(node: Node): Run {
  const { type, attrs = {}, text, marks = [] } = node;
  const stored = storedOf<Run>(node);
  if (text !== undefined) {
    const format = node[ORIGIN]?.format ?? {};
    const values = INLINE_FORMATS.map((name) => {
      const mark = marks.find((each) => each.type === name);
      return [
        name,
        mark && (name === 'link' ? address('link', mark.attrs?.href, format.link) : (format[name] ?? true)),
      ];
    });
    return { insert: text, format: withValues(format, Object.fromEntries(values)) };
  }
  if (type === 'image') {
    const { insert, format = {} } = stored ?? {};
    const old = typeof insert === 'object' ? Object(insert.value).image : undefined;
    return {
      insert: plain({ image: address('image', attrs.src, old) ?? '' }),
      format: withValues(format, { alt: attrs.alt, link: address('link', attrs.href, format.link) }),
    };
  }
  if (!stored) throw refusal(`It has no format for the "${type}" that you added.`);
  return stored;
}

function address(of: keyof typeof SCHEMES, url: unknown, stored: unknown): unknown {
  if (!url || url === stored) return url || undefined;
  const base = 'https://relative.invalid';
  const scheme = URL.canParse(String(url), base) ? new URL(String(url), base).protocol.slice(0, -1) : '';
  if (SCHEMES[of].includes(scheme)) return url;
  throw refusal(
    `It cannot hold the ${of} ${JSON.stringify(String(url).slice(0, 60))}: use ${SCHEMES[of].join(', ')}.`,
  );
}

/** Makes row ids that are not in use. They are not random, so that two hubs make the same edit. */
function rowIdMaker(stored: readonly Run[]): () => string {
  const taken = new Set(stored.map(({ format }) => format.table));
  let count = 0;
  return () => {
    do count++;
    while (taken.has(`row-${count}`));
    return `row-${count}`;
  };
}
