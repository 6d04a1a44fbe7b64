// Takes the README's picture of the Explorer, after `npm run build`: node scripts/picture.mjs [docs/explorer.png]
import { join } from 'node:path';
import { histogramOf, settled, withExplorer } from './open-explorer.mjs';
import { ROOT } from './set-up.mjs';

const path = process.argv[2] ?? join(ROOT, 'docs/explorer.png');

await withExplorer({ viewport: { width: 1200, height: 740 }, deviceScaleFactor: 1.5 }, async (page, url) => {
  await page.goto(url);
  await settled(page);
  const at = await histogramOf(page, 'distance');
  await page.mouse.move(...at(0.22));
  await page.mouse.down();
  await page.mouse.move(...at(0.58));
  await page.mouse.up();
  await page.mouse.move(0, 0);
  await page.evaluate(() => document.activeElement.blur());
  await settled(page);
  const problems = await page.getByRole('alert').allInnerTexts();
  if (problems.length > 0) throw new Error(problems.join('\n'));
  await page.screenshot({ path, animations: 'disabled' });
  console.log(`Wrote ${path}.`);
});
