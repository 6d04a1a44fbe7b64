import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { ROOT } from './set-up.mjs';

const NAMES = ['chromium', 'chromium-browser', 'google-chrome', 'google-chrome-stable', 'chrome', 'chrome.exe'];

/**
 * Finds Chromium in `CHROME_PATH` or on `PATH`. Undefined leaves the choice to Playwright's own install.
 * @returns {string | undefined}
 */
export function findChromium() {
  if (process.env.CHROME_PATH) return process.env.CHROME_PATH;
  const directories = (process.env.PATH ?? '').split(delimiter);
  return NAMES.flatMap((name) => directories.map((directory) => join(directory, name))).find(existsSync);
}

/** Installs Chromium unless it is there. As root on Debian that is the system's, which brings its libraries along. */
export async function ensureChromium() {
  const { chromium } = await import('playwright');
  const isThere = () => existsSync(findChromium() ?? chromium.executablePath());
  if (isThere()) return;
  if (process.env.CHROME_PATH) throw new Error(`CHROME_PATH is ${process.env.CHROME_PATH}, which does not exist.`);
  console.error('Chromium is not on PATH or in CHROME_PATH. Installing it.');
  const options = { cwd: ROOT, stdio: 'inherit', env: { ...process.env, DEBIAN_FRONTEND: 'noninteractive' } };
  if (process.getuid?.() === 0 && existsSync('/etc/debian_version')) {
    spawnSync('apt-get', ['update', '-qq'], options);
    spawnSync('apt-get', ['install', '-qq', '--no-install-recommends', 'chromium'], options);
  }
  if (!isThere()) spawnSync(process.execPath, ['node_modules/playwright/cli.js', 'install', 'chromium'], options);
  if (!isThere()) throw new Error('Chromium could not be installed. Install it, and put it on PATH or in CHROME_PATH.');
}
