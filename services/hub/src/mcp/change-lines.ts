/** A change as REST returns it. A change in a map or an array has `path`, `before` and `after` in place of `text`. */
export interface Change {
  readonly op: 'keep' | 'insert' | 'delete';
  readonly text?: string;
}

/** How much unchanged text is shown on each side of a change. */
const CONTEXT = 60;

function shortened(kept: string): string {
  if (kept.length <= 3 * CONTEXT) return kept;
  return `${kept.slice(0, CONTEXT)} […] ${kept.slice(-CONTEXT)}`.replace(/\p{Cs}/gu, '');
}

/** A line of JSON for each change. Unchanged text is cut down to what shows where the changes are. */
export function changeLines(changes: readonly Change[], root?: string): string {
  if (changes.every(({ op }) => op === 'keep')) return '';
  const lines: object[] = [];
  let kept = '';
  function endKept(): void {
    if (kept) lines.push({ op: 'keep', text: shortened(kept) });
    kept = '';
  }
  for (const change of changes) {
    if (change.op === 'keep') kept += change.text ?? '';
    else {
      endKept();
      lines.push(change);
    }
  }
  endKept();
  return lines.map((line) => `${JSON.stringify({ root, ...line })}\n`).join('');
}
