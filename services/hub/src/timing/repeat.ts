/** Runs a task, with a pause after each run, until the function that it returns is called. */
export function repeat(
  pauseMs: number,
  task: () => unknown,
  failed: (error: unknown) => void = () => {},
): () => void {
  let stopped = false;
  const timer = setTimeout(async () => {
    try {
      await task();
    } catch (error) {
      if (!stopped) failed(error);
    }
    if (!stopped) timer.refresh();
  }, pauseMs);
  return () => {
    stopped = true;
    clearTimeout(timer);
  };
}
