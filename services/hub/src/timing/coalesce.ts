/**
 * Makes a task run one at a time. Each caller gets a run that starts after its call,
 * and all who call during one run share the next.
 */
export function coalesce<Result>(task: () => Promise<Result>): () => Promise<Result> {
  let last: Promise<unknown> = Promise.resolve();
  let next: Promise<Result> | undefined;
  return () => {
    if (!next) {
      next = last.then(() => {
        next = undefined;
        return task();
      });
      last = next.then(ignore, ignore);
    }
    return next;
  };
}

/** Makes tasks run one after another, in the order given. */
export function serial(): <Result>(task: () => Promise<Result>) => Promise<Result> {
  let last: Promise<unknown> = Promise.resolve();
  return (task) => {
    const run = last.then(task);
    last = run.then(ignore, ignore);
    return run;
  };
}

/** Makes at most `count` tasks run at a time. The others wait in the order given. */
export function limit(count: number): <Result>(task: () => Promise<Result>) => Promise<Result> {
  const waiting: (() => void)[] = [];
  let free = count;
  return async (task) => {
    if (free > 0) free--;
    else await new Promise<void>((start) => waiting.push(start));
    try {
      return await task();
    } finally {
      const start = waiting.shift();
      if (start) start();
      else free++;
    }
  };
}

function ignore(): void {}
