import { Aligner } from './align.ts';

/**
 * Converts the LF line ends of `text` to those of the text that it replaces. Monaco on Windows stores CRLF, and counts
 * both characters in its offsets. An unchanged line keeps its own line end. Any other line takes that of the line it
 * replaces.
 */
export function withLineEndsOf(old: string, text: string): string {
  if (!old.includes('\r') || text.includes('\r')) return text;
  const ends = old.match(/\r\n?|\n/g) as string[];
  const lines = text.split('\n');
  const hunks = new Aligner().lists(old.split(/\r\n?|\n/), lines).reverse();
  let shift = 0;
  const ended = lines.slice(0, -1).map((line, at) => {
    for (let hunk = hunks.at(-1); hunk && hunk.end <= at; hunk = hunks.at(-1)) {
      shift = hunk.to - hunk.end;
      hunks.pop();
    }
    return line + (ends[at + shift] ?? ends.at(-1));
  });
  return ended.join('') + lines.at(-1);
}
