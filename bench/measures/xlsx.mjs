// Reads every cell of one sheet, with its type, and adds them all up. The time is that of the whole process.
import { assignment, report } from '../peers/protocol.mjs';

const [path] = assignment().paths;

/** @param {unknown[]} cells */
function weigh([id, city, user, qty, price, day, paid]) {
  return id + city.length + user.length + qty + Math.round(price * 100) + day.getUTCDate() + Number(paid);
}

let answer = 0;
if (process.argv[3] === 'exceljs') {
  const { default: ExcelJS } = await import('exceljs');
  // Without the styles it gives dates as numbers.
  for await (const sheet of new ExcelJS.stream.xlsx.WorkbookReader(path, { sharedStrings: 'cache', styles: 'cache' })) {
    for await (const row of sheet) if (row.number > 1) answer += weigh(row.values.slice(1));
  }
} else {
  const ctx = (await import('millrace')).createContext();
  answer = await ctx
    .xlsx(path)
    .map((row) => weigh(Object.values(row)))
    .sum();
  await ctx.close();
}
report(answer);
