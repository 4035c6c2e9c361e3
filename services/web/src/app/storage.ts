// A browser may forbid storage or have it full. What is kept here then lasts as long as the page.

const unkept = new Map<string, unknown>();

export function recall<Value>(
  key: string,
  store: 'localStorage' | 'sessionStorage' = 'localStorage',
): Value | undefined {
  if (unkept.has(key)) return unkept.get(key) as Value;
  try {
    return JSON.parse(window[store].getItem(key) ?? 'null') ?? undefined;
  } catch {
    return undefined;
  }
}

export function remember<Value>(
  key: string,
  value: Value,
  store: 'localStorage' | 'sessionStorage' = 'localStorage',
): Value {
  try {
    window[store].setItem(key, JSON.stringify(value));
    unkept.delete(key);
  } catch {
    unkept.set(key, value);
  }
  return value;
}
