import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

const withoutExamples = (markdown: string) => markdown.replace(/```.*?```/gs, '');

/** The anchors that GitHub gives to a page's headings. A repeated heading gets `-1`, `-2` and so on. */
function anchorsOf(markdown: string): Set<string> {
  const anchors = new Set<string>();
  for (const [, heading] of withoutExamples(markdown).matchAll(/^#+ +(.*\S)/gm)) {
    const name = heading
      .toLowerCase()
      .replace(/\]\([^)]*\)|[^\p{L}\p{N} _-]/gu, '')
      .replaceAll(' ', '-');
    let anchor = name;
    for (let repeat = 1; anchors.has(anchor); repeat++) anchor = `${name}-${repeat}`;
    anchors.add(anchor);
  }
  return anchors;
}

/** The relative links in the page at `path` that lead to no file, or to no heading of a Markdown file. */
export function brokenLinks(markdown: string, path: string): string[] {
  const prose = withoutExamples(markdown).replace(/`[^`\n]*`/g, '');
  const links = [...prose.matchAll(/\]\((?!\w+:)([^)\s]+)/g)].map(([, link]) => link);
  return links.filter((link) => {
    const [file, anchor] = link.split('#');
    if (!file) return !anchorsOf(markdown).has(anchor);
    const target = join(dirname(path), file);
    if (!existsSync(target)) return true;
    return anchor !== undefined && file.endsWith('.md') && !anchorsOf(readFileSync(target, 'utf8')).has(anchor);
  });
}
