import { ancestors, type Located } from '../src/functions/syntax.js';
import type { ModuleNames } from './module-names.js';
import type { ParsedModule } from './parse.js';

const SERVER_EXPORT = /^get(ServerSideProps|StaticProps|StaticPaths)$/;

/** The statements that Next.js takes out of a page for the browser. Their packages may not even build for one. */
export function serverOnly({ program }: ParsedModule, names: ModuleNames): Located[] {
  const statementOf = (node: Located): Located => ancestors(node).at(-2) ?? node;
  const declared = names.all.filter(({ declares, scope }) => declares && scope === program);
  const dropped = new Set(
    declared.filter(({ node }) => SERVER_EXPORT.test(node.name)).map(({ node }) => statementOf(node)),
  );
  for (let known = 0; known < dropped.size; ) {
    known = dropped.size;
    for (const { node } of declared) {
      const own = statementOf(node);
      const users = names
        .usesOf(node)
        .map((use) => statementOf(use.node))
        .filter((user) => user !== own);
      if (!own.type.startsWith('Export') && users.length > 0 && users.every((user) => dropped.has(user)))
        dropped.add(own);
    }
  }
  return [...dropped];
}
