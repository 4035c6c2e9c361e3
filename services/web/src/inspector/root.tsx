import { type ReactNode, useState } from 'react';
import { branchOf } from './branch.ts';
import type { Rendered } from './render.ts';
import { Tree } from './tree.tsx';

interface Props {
  name: string;
  root: unknown;
  rendered: Rendered | undefined;
  showMore(): void;
}

/** One root: rendered if it holds text, and otherwise, or on request, as a tree. */
export function Root({ name, root, rendered, showMore }: Props): ReactNode {
  const [wantsTree, setWantsTree] = useState(false);
  const { type, size } = branchOf(root) ?? {};
  const title = name || '(no name)';
  return (
    <section className="root" aria-label={`Root ${title}`}>
      <header>
        <h2 className="clipped">{title}</h2>
        <small>
          {[type, size, rendered?.title && `read as ${rendered.title}`].filter(Boolean).join(' · ')}
        </small>
        {rendered && (
          <div className="switch">
            <button type="button" aria-pressed={!wantsTree} onClick={() => setWantsTree(false)}>
              Rendered
            </button>
            <button type="button" aria-pressed={wantsTree} onClick={() => setWantsTree(true)}>
              Tree
            </button>
          </div>
        )}
      </header>
      {/* biome-ignore lint/a11y/noNoninteractiveTabindex: it scrolls, so the keyboard must reach it. */}
      <div className="content" tabIndex={0}>
        {rendered && !wantsTree ? (
          <>
            {/* @weft/content escapes all text, and passes only safe links. */}
            <div className="prose" dangerouslySetInnerHTML={{ __html: rendered.html }} />
            {rendered.isCut && (
              <button type="button" onClick={showMore}>
                Show more
              </button>
            )}
          </>
        ) : (
          <Tree value={root} />
        )}
      </div>
    </section>
  );
}
