import './sticky-heading.css';

/**
 * The `ref` of a document's heading. It keeps the row with the saved mark at the top of the window, and the toolbar
 * below that row. On a narrow screen the title has a row of its own, which scrolls away.
 */
export function stickyHeading(heading: HTMLElement | null): (() => void) | undefined {
  if (!heading) return undefined;
  const { style } = document.documentElement;
  const resizes = new ResizeObserver(() => {
    const { top, bottom } = heading.getBoundingClientRect();
    const titleBottom = heading.querySelector('h1')?.getBoundingClientRect().bottom ?? top;
    const markTop = heading.querySelector('.mark')?.getBoundingClientRect().top ?? top;
    const shownFrom = markTop >= titleBottom ? titleBottom : top;
    style.setProperty('--heading-top', `${top - shownFrom}px`);
    style.setProperty('--heading-bottom', `${Math.floor(bottom - shownFrom)}px`);
  });
  resizes.observe(heading);
  return () => resizes.disconnect();
}
