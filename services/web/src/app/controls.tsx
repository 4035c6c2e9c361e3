import type { LucideIcon } from 'lucide-react';
import { type ComponentProps, type KeyboardEvent, type ReactNode, useEffect, useRef, useState } from 'react';
import { WeftError } from 'y-weft-client';
import { needsToken, SignIn } from './sign-in.tsx';

export function IconButton({
  icon: Icon,
  label,
  ...rest
}: { icon: LucideIcon; label: string } & ComponentProps<'button'>): ReactNode {
  return (
    <button type="button" className="icon" aria-label={label} title={label} {...rest}>
      <Icon size={17} />
    </button>
  );
}

interface FieldProps extends ComponentProps<'input'> {
  label: string;
  value: string;
  onCommit(typed: string): void;
}

/** Text that is edited in place. Enter or leaving keeps the change, and Escape drops it. Others' changes never disturb typing. */
export function Field({ label, value, onCommit, onBlur, ...rest }: FieldProps): ReactNode {
  const [draft, setDraft] = useState<string>();
  // The field can disappear without a blur event, when the page closes or someone moves its card. The draft is committed then too.
  const rescue = useRef<() => void>(undefined);
  useEffect(() => {
    const leaving = (): void => rescue.current?.();
    addEventListener('pagehide', leaving);
    return () => {
      removeEventListener('pagehide', leaving);
      leaving();
    };
  }, []);
  const keyed = ({ key, currentTarget, nativeEvent }: KeyboardEvent<HTMLInputElement>): void => {
    if (key === 'Escape') currentTarget.value = value;
    if ((key === 'Enter' || key === 'Escape') && !nativeEvent.isComposing) currentTarget.blur();
  };
  return (
    <input
      className="field"
      aria-label={label}
      value={draft ?? value}
      onChange={({ target: { value: typed } }) => {
        setDraft(typed);
        rescue.current = () => onCommit(typed);
      }}
      onKeyDown={keyed}
      onBlur={(event) => {
        if (draft !== undefined && event.target.value !== value) onCommit(event.target.value);
        rescue.current = undefined;
        setDraft(undefined);
        onBlur?.(event);
      }}
      {...rest}
    />
  );
}

/** The `ref` of a dialog that is open for as long as it is mounted. */
export const showModal = (dialog: HTMLDialogElement | null): void => dialog?.showModal();

export const Loading = (): ReactNode => <p className="empty">Loading…</p>;

/** What went wrong, in plain words, and what to do next. */
export function Problem({ error }: { error: unknown }): ReactNode {
  if (needsToken(error))
    return (
      <div className="notice">
        <SignIn refusal={error} done={() => location.reload()} />
      </div>
    );
  const known = error instanceof WeftError;
  const words = !known
    ? 'This part of the app could not be shown.'
    : error.code === 'CONNECTION_FAILED'
      ? 'The server cannot be reached. Check your connection.'
      : error.advice;
  return (
    <div className="notice" role="alert">
      <p>{words}</p>
      {(!known || error.recoverable || error.code === 'KICKED') && (
        <button type="button" onClick={() => location.reload()}>
          Reload
        </button>
      )}
    </div>
  );
}

export const timeInWords = (at: string): string =>
  new Date(at).toLocaleString(undefined, { dateStyle: 'medium', timeStyle: 'short' });

export const Time = ({ at }: { at: string }): ReactNode => <time dateTime={at}>{timeInWords(at)}</time>;
