const SAFE_PROTOCOLS = /^(?:https?|ftps?|mailto|tel|callto|sms|xmpp):$/;
/** Stands for the page, when checking a relative address. */
const BASE = 'https://relative.invalid';

/** Whether a link may be followed. The address is parsed as the browser would, so no spelling hides a `javascript:`. */
export function isSafeAddress(address: unknown): address is string {
  if (typeof address !== 'string' || !address.trim() || !URL.canParse(address, BASE)) return false;
  return SAFE_PROTOCOLS.test(new URL(address, BASE).protocol);
}

const RELATIVE = /^(?:\.{0,2}\/|[#?])/;
/** In `example.com:8080`, the colon comes before a port. */
const PROTOCOL = /^(?:tel:|sms:|[a-z][a-z\d+.-]*:(?!\d+(?:[/?#]|$)))/i;
const EMAIL = /^[^\s@/:]+@[^\s@/:]+$/;

/** The address that someone means by what they typed, such as `example.com`. Undefined if it is no safe address. */
export function completeAddress(typed: string): string | undefined {
  const text = typed.trim();
  const isComplete = RELATIVE.test(text) || PROTOCOL.test(text);
  if (!isComplete && /^[^/]*\s/.test(text)) return undefined;
  const address = isComplete ? text : `${EMAIL.test(text) ? 'mailto:' : 'https://'}${text}`;
  return isSafeAddress(address) ? address : undefined;
}
