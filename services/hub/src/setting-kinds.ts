// The kinds of value that a setting can have, each with its parser.

export interface Kind<Value> {
  /** Completes the error message "PORT must be …". */
  readonly expects: string;
  /** Returns undefined if the text is not a valid value. */
  parse(text: string): Value | undefined;
}

export const text: Kind<string> = { expects: 'text', parse: (value) => value };

export const toggle: Kind<boolean> = {
  expects: 'true or false (or on, off, yes, no, 1, 0)',
  parse: (value) =>
    /^(true|on|yes|1)$/i.test(value) ? true : /^(false|off|no|0)$/i.test(value) ? false : undefined,
};

export function integer(min: number, max: number = 2 ** 31 - 1): Kind<number> {
  return {
    expects: `a whole number from ${min} to ${max}`,
    parse: (value) => (/^\d+$/.test(value) && +value >= min && +value <= max ? +value : undefined),
  };
}

export function oneOf<Word extends string>(...words: Word[]): Kind<Word> {
  return {
    expects: `one of ${words.join(', ')}`,
    parse: (value) => words.find((word) => word === value.toLowerCase()),
  };
}

/** Matches a password with an unescaped "/", "?" or "#". Its first part would be read as the host, and shown in messages. */
const SPLIT_PASSWORD = /^\w+:\/\/[^/?#]*(\/[^?]*|\?[^=]*|#.*)@/;

export function url(...schemes: string[]): Kind<string> {
  return {
    expects: `a URL that starts with ${schemes.map((scheme) => `${scheme}://`).join(' or ')}. Percent-encode any "#", "/" or "?" in its password`,
    parse: (value) =>
      schemes.some((scheme) => value.startsWith(`${scheme}://`)) && !SPLIT_PASSWORD.test(value)
        ? value
        : undefined,
  };
}

export const webUrl: Kind<string> = {
  expects: 'a URL that starts with https:// or http://',
  parse: (value) => (/^https?:\/\//i.test(value) && URL.canParse(value) ? value : undefined),
};

export const webhookSecret: Kind<string> = {
  expects: '24 bytes or more in base64. Make one with: echo "whsec_$(openssl rand -base64 32)"',
  parse: (value) =>
    /^(whsec_)?([A-Za-z\d+/]{4}){8,}([A-Za-z\d+/]{2}==|[A-Za-z\d+/]{3}=)?$/.test(value) ? value : undefined,
};

export const proxies: Kind<number> = {
  expects: 'true, false or a number of proxies',
  parse: (value) => integer(0, 10).parse(value) ?? { true: 1, false: 0 }[String(toggle.parse(value))],
};

export const origins: Kind<readonly string[]> = {
  expects: '* or a list of origins, such as https://app.example.com,http://localhost:3000',
  parse(value) {
    const list = value.split(/[\s,]+/).filter(Boolean);
    // `file://` is the origin of an Electron app's pages, and has no host.
    const literal = (item: string): boolean => item === '*' || item === 'file://';
    const hosted = (item: string): boolean => /^[\w+.-]+:\/\/[^/*]+\/?$/.test(item) && URL.canParse(item);
    if (!list.every((item) => literal(item) || hosted(item))) return;
    return list.map((item) => (literal(item) ? item : `${new URL(item).protocol}//${new URL(item).host}`));
  },
};

export const basePath: Kind<string> = {
  expects: 'a path such as /collab, of letters, digits and "-", "_", "." or "~"',
  parse: (value) => (/^(\/(?!\.+(\/|$))[\w.~-]+)*\/?$/.test(value) ? value.replace(/\/$/, '') : undefined),
};
