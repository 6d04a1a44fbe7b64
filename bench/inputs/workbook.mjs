// Writes a sheet of sales to the path given, with shared strings and styled dates, as a spreadsheet program does.
import ExcelJS from 'exceljs';
import { scaled } from './paths.mjs';
import { scramble } from './records.mjs';

const book = new ExcelJS.stream.xlsx.WorkbookWriter({
  filename: process.argv[2],
  useSharedStrings: true,
  useStyles: true,
});
const sheet = book.addWorksheet('Sales');
sheet.addRow(['id', 'city', 'user', 'qty', 'price', 'day', 'paid']).commit();
for (let id = 0; id < scaled(500_000); id++) {
  const pick = (column, count) => scramble(6 * id + column) % count;
  const day = new Date(Date.UTC(2020, 0, 1 + pick(4, 1500)));
  const price = (1 + pick(3, 50_000)) / 100;
  sheet
    .addRow([id, `city${pick(0, 100)}`, `user${pick(1, 200_000)}`, 1 + pick(2, 20), price, day, pick(5, 2) === 0])
    .commit();
}
await book.commit();
