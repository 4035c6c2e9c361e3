import { Children, type ReactNode, useEffect, useState } from 'react';
import { type Answer, useAnswer } from '../app/use-answer.ts';

const POLL_MS = 2000;

/** Polls the hub. If it refuses a change, `failure` shows its message until the next change. */
export function usePolled<Value>(ask: () => Promise<Value>): Answer<Value> & { failure: ReactNode } {
  const answer = useAnswer(ask);
  const { value, error, reload } = answer;
  const [refusal, setRefusal] = useState<Error>();
  useEffect(() => {
    const timer = value || error ? setTimeout(reload, POLL_MS) : undefined;
    return () => clearTimeout(timer);
  }, [value, error, reload]);
  return {
    ...answer,
    failure: refusal && (
      <p className="notice" role="alert">
        {refusal.message}
      </p>
    ),
    act: (change) => answer.act(change.then(() => setRefusal(undefined), setRefusal)),
  };
}

export function Panel({
  title,
  head,
  tools,
  children,
}: {
  title: string;
  head: string[];
  tools?: ReactNode;
  children: ReactNode;
}): ReactNode {
  return (
    <div className="widget panel">
      <div className="row">
        <h2>{title}</h2>
        {tools}
      </div>
      {Children.toArray(children).length === 0 ? (
        <p className="empty">None.</p>
      ) : (
        // biome-ignore lint/a11y/noNoninteractiveTabindex: it scrolls, so the keyboard must reach it.
        <section aria-label={title} tabIndex={0}>
          <table>
            <thead>
              <tr>
                {head.map((name) => (
                  <th key={name}>{name}</th>
                ))}
              </tr>
            </thead>
            <tbody>{children}</tbody>
          </table>
        </section>
      )}
    </div>
  );
}
