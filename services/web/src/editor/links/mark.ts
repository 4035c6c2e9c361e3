import { PasteRule } from '@tiptap/core';
import { Link } from '@tiptap/extension-link';
import { isSafeAddress } from './address.ts';

/** Tiptap's link, which allows only safe addresses, and keeps the address of a pasted link. */
export const LinkMark = Link.extend({
  // Tiptap's rule links any pasted text that looks like an address, such as "README.md", even if it is a link already.
  addPasteRules() {
    return (this.parent?.() ?? []).map(
      ({ find, handler }) =>
        new PasteRule({
          find,
          handler: (match) => {
            const { from, to } = match.range;
            // The handler's result is dropped. It is null for an address in code, which would cancel all other links.
            if (!match.state.doc.rangeHasMark(from, to, this.type)) handler(match);
          },
        }),
    );
  },
}).configure({ openOnClick: false, defaultProtocol: 'https', isAllowedUri: isSafeAddress });
