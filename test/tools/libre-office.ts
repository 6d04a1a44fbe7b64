import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { run } from '../support/commands.js';

/** Has LibreOffice Calc save `files` into `directory` as `format`, such as 'csv' or 'xlsx'. */
export async function convertWithCalc(files: string[], format: string, directory: string): Promise<void> {
  // A profile of its own keeps it from handing the work to another instance.
  const profile = `-env:UserInstallation=${pathToFileURL(join(directory, 'libre-office'))}`;
  const args = [profile, '--headless', '--convert-to', format, '--outdir', directory, ...files];
  await run('soffice', args, directory, { LC_ALL: 'C.UTF-8' });
}
