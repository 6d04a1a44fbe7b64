/** V8 keeps one copy of each property name, with its hash, and compares two of them by their addresses. */
export function interned(text: string): string {
  const holder: Record<string, boolean> = Object.create(null);
  holder[text] = true;
  return Object.keys(holder)[0];
}
