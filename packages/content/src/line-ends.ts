import { Aligner } from './align.ts';

/**
 * Gives text whose lines end in LF the line ends of the text that it replaces. Monaco on Windows stores CRLF, and counts
 * its offsets with them. A line that stays keeps its own end, and any other takes that of the line that stood there.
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
