// S3's answers are flat elements of text, and workers have no DOMParser.

const ENTITIES: Record<string, string> = { amp: '&', lt: '<', gt: '>', quot: '"', apos: "'" };

/** What is inside each element of this name. */
export function elements(xml: string, name: string): string[] {
  return Array.from(xml.matchAll(new RegExp(`<${name}(?:\\s[^>]*)?>([^]*?)</${name}>`, 'g')), ([, inside]) => inside);
}

/** The text of the first element of this name. */
export function field(xml: string, name: string): string | undefined {
  const start = xml.indexOf(`<${name}>`);
  const end = xml.indexOf(`</${name}>`, start);
  if (start < 0 || end < 0) return undefined;
  return xml
    .slice(start + name.length + 2, end)
    .replace(/&(?:#(\d+|x[\da-f]+)|(\w+));/gi, (all, number, word) =>
      number ? String.fromCodePoint(Number(`0${number}`)) : (ENTITIES[word] ?? all),
    );
}

/** The name of the outermost element, and whether its end has arrived. */
export function rootOf(xml: string): { name: string | undefined; whole: boolean } {
  const name = /^\s*(?:<\?xml[^>]*>\s*)?<(\w+)/.exec(xml)?.[1];
  return { name, whole: xml.trimEnd().endsWith(`</${name}>`) };
}

export function escapeXml(text: string): string {
  return text.replace(/[&<>]/g, (char) => `&#${char.charCodeAt(0)};`);
}
