import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from './bundle.mjs';

const STATIC = /^(?:import|export) (?!type )([^;'=]*?) from '([^.'][^']*)'/gm;
const DYNAMIC = /(?:(\{[^{}]*\}) = await )?\bimport\('([^.'][^']*)'\)/g;

/**
 * The names that src/ takes from each module outside it. `*` stands for a use that does not list them.
 * @returns {Map<string, Set<string>>}
 */
export function sourceImports() {
  const found = new Map();
  for (const file of readdirSync(join(root, 'src'), { recursive: true })) {
    if (!/\.tsx?$/.test(file)) continue;
    const code = readFileSync(join(root, 'src', file), 'utf8');
    for (const [, clause = '*', specifier] of [...code.matchAll(STATIC), ...code.matchAll(DYNAMIC)]) {
      const [before, list = ''] = clause.split(/[{}]/);
      const names = [...list.matchAll(/(?:^|,)\s*(?!type )([\w$]+)/g)].map(([, name]) => name);
      if (before.trim()) names.push(before.includes('*') ? '*' : 'default');
      found.set(specifier, new Set([...(found.get(specifier) ?? []), ...names]));
    }
  }
  return found;
}
