/** Decodes a file or a body by its byte order mark, or else in the given charset. Returns undefined if that fails. */
export function decodeSaved(bytes: Uint8Array, charset = 'utf-8'): string | undefined {
  const mark = Array.from(bytes.subarray(0, 3), (byte) => byte.toString(16).padStart(2, '0')).join('');
  const marked = { fffe: 'utf-16le', feff: 'utf-16be' }[mark.slice(0, 4)] ?? { efbbbf: 'utf-8' }[mark];
  try {
    const decoder = new TextDecoder(marked ?? charset, { fatal: true });
    // Without `stream`, some releases of Node read windows-1252 as Latin-1.
    return decoder.decode(bytes, { stream: true }) + decoder.decode();
  } catch {
    return undefined;
  }
}
