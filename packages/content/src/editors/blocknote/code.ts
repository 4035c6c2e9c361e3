// BlockNote can be set up with a list of languages, and then throws on a code block that has any other. So we store
// only a language from the list in its package @blocknote/code-block, or one that the document uses already.
// Where Markdown named it otherwise, that name follows the block's id, the one place in which BlockNote keeps any string.

const PLAIN = 'text';
const SEPARATOR = '--language-';

/** Each language, followed by its aliases. */
const LISTED =
  `text,txt,plain c cpp,c++ css glsl graphql,gql haml html java javascript,js json jsonc jsonl jsx julia,jl
  less markdown,md mdx php postcss pug,jade python,py r regexp,regex sass scss shellscript,bash,sh,shell,zsh sql svelte
  typescript,ts vue vue-html wasm wgsl xml yaml,yml tsx,typescriptreact haskell,hs csharp,c#,cs latex lua mermaid,mmd
  ruby,rb rust,rs scala swift kotlin,kt,kts objective-c,objc`
    .split(/\s+/)
    .map((names) => names.split(','));

function listed(info: string): string {
  const [name = ''] = info.toLowerCase().split(/\s/);
  return LISTED.find((names) => names.includes(name))?.[0] ?? PLAIN;
}

/** What follows the fence in Markdown. */
export function infoOf(language: unknown, id: unknown): string | null {
  const named = typeof id === 'string' && new URLSearchParams(id.replace(SEPARATOR, '&info=')).get('info');
  // If they disagree, someone has since chosen another language in the editor.
  if (named && listed(named) === language) return named;
  return typeof language === 'string' && language !== PLAIN ? language : null;
}

/** The language and the id that `infoOf` reads as `info`. */
export function storedInfo(
  info: string | null,
  id: string,
  used: ReadonlySet<unknown>,
): { language: string; id: string } {
  const [bare = id] = id.split(SEPARATOR);
  if (!info) return { language: PLAIN, id: bare };
  const language = used.has(info) ? info : listed(info);
  const isEnough = language === info && info !== PLAIN;
  return { language, id: isEnough ? bare : bare + SEPARATOR + encodeURIComponent(info) };
}
