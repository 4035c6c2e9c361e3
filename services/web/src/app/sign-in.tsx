import { type ReactNode, useState } from 'react';
import { WeftError } from 'y-weft-client';
import { type Account, signIn } from './account.ts';

export const needsToken = (error: unknown): error is WeftError =>
  error instanceof WeftError &&
  ['AUTHENTICATION_FAILED', 'TOKEN_EXPIRED', 'TOKEN_REVOKED'].includes(error.code);

export function SignIn({ refusal, done }: { refusal: WeftError; done(account: Account): void }): ReactNode {
  const [failure, setFailure] = useState<WeftError>();
  const submit = (form: FormData): Promise<void> => signIn(String(form.get('token'))).then(done, setFailure);
  const { code, advice } = failure ?? refusal;
  const unknown = code === 'AUTHENTICATION_FAILED';
  return (
    <form action={submit} className="sign-in">
      {(failure || !unknown) && (
        <p role="alert">
          {unknown ? 'That token was not accepted. Check that you copied all of it.' : advice}
        </p>
      )}
      <input name="token" aria-label="Token" placeholder="Token or link" autoComplete="off" required />
      <button type="submit" className="primary">
        Sign in
      </button>
    </form>
  );
}
