// Any text is valid Markdown, but reading prose or source code as Markdown would change it.
// So pasted text counts as Markdown only if it has markup that people rarely write by accident.

const SIGNS = {
  // With one `#` and text on the very next line, it is more often a comment in a script or in YAML.
  heading: /^#{2,6} \S|^# \S.*$(?!\n.)/m,
  fence: /^(?:```|~~~)/m,
  frontMatter: /^---\n[\w-]+:/,
  formula: /^\$\$$/m,
  footnote: /^\[\^[\w-]+\]: /m,
  quote: /^> \S/m,
  task: /^[-*+] \[[ xX]\] /m,
  twoListItems: /^(?:[-*+]|\d{1,3}[.)]) +\S.*\n(?:(?: .*)?\n){0,20} *(?:[-*+]|\d{1,3}[.)]) +\S/m,
  tableDelimiter: /^(?=.*\|)(?=.*-)[ |:-]{3,}$/m,
  link: /(?<![\w\])])\[[^[\]\n]*\]\([^\s()]+[ ()]/,
  code: /(?<![\w`])`[^\s`](?:[^`\n]*[^\s`])?`(?![\w`])/,
  emphasis: /(?<=^|[\s(])(\*{1,3}|_|~~)[\p{L}\p{N}](?:[^*_~\n]*[^\s*_~])?\1(?=$|[\s.,;:!?)])/mu,
};

const FENCED_BLOCK = /^(```|~~~|\$\$$)[\s\S]*?(?:^\1|$(?![\s\S]))/gm;
/** A line that ends as a statement does, assigns a value, or starts with a common keyword or a shell's `#!`. */
const LINE_OF_CODE =
  /^(?![-*+\d]).*[;{]$|^\s*(?:\}|[\w.]+ ?= ?\S|(?:import|def|const|export|return) |[\w.]+\(.*\)$|#!)/;
/** If this share of the lines is code, then `# …` is a comment and not a heading. */
const SHARE_OF_CODE = 1 / 3;

export function looksLikeMarkdown(pasted: string): boolean {
  const text = pasted.replace(/^\ufeff/, '').replace(/\r\n?/g, '\n');
  return Object.values(SIGNS).some((sign) => sign.test(text)) && !looksLikeCode(text);
}

function looksLikeCode(text: string): boolean {
  const lines = text.replace(FENCED_BLOCK, '').split('\n').filter(Boolean);
  const linesOfCode = lines.filter((line) => LINE_OF_CODE.test(line));
  return linesOfCode.length > 0 && linesOfCode.length >= lines.length * SHARE_OF_CODE;
}
