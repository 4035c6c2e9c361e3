// A browser's storage may be forbidden or full. Values are then kept in memory, until the page is closed.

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

export function forget(key: string): void {
  unkept.delete(key);
  try {
    localStorage.removeItem(key);
  } catch {
    // Storage is forbidden, so the value was only in memory.
  }
}

export function keysStartingWith(prefix: string): string[] {
  const keys = new Set(unkept.keys());
  try {
    for (const key of Object.keys(localStorage)) keys.add(key);
  } catch {
    // Storage is forbidden, so all values are in memory.
  }
  return [...keys].filter((key) => key.startsWith(prefix));
}
