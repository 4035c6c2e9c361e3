/** What follows BASE_PATH in a path and query, starting with a slash. Undefined if the URL is outside BASE_PATH. */
export function underBase(basePath: string, url: string): string | undefined {
  if (!url.startsWith(basePath)) return undefined;
  const rest = url.slice(basePath.length);
  if (rest === '' || rest.startsWith('?')) return `/${rest}`;
  return rest.startsWith('/') ? rest : undefined;
}

export const isSocketPath = (basePath: string, url = ''): boolean =>
  /^\/ws($|[/?])/.test(underBase(basePath, url) ?? '');
