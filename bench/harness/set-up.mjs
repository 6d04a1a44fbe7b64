import { execSync } from 'node:child_process';
import { existsSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { BENCH } from '../inputs/paths.mjs';

/**
 * Installs the peers, and makes 'millrace' mean this checkout.
 * @param {boolean} build
 */
export function setUp(build) {
  const root = join(BENCH, '..');
  // Standard output is kept for the report.
  const stdio = ['ignore', 2, 2];
  if (!existsSync(join(root, 'node_modules'))) execSync('npm ci', { cwd: root, stdio });
  const { dependencies } = JSON.parse(readFileSync(join(BENCH, 'package.json'), 'utf8'));
  const installed = Object.keys(dependencies).every((name) => existsSync(join(BENCH, 'node_modules', name)));
  if (!installed) execSync('npm ci', { cwd: BENCH, stdio });
  // A file: dependency would tie this lock file to the root's package.json.
  const link = join(BENCH, 'node_modules/millrace');
  if (!existsSync(link)) symlinkSync(join('..', '..'), link, 'junction');
  if (build) execSync('npm run --silent build', { cwd: root, stdio });
}
