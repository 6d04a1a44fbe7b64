import { strFromU8, unzipSync } from 'fflate';

export interface Sheet {
  readonly name: string;
  readonly hidden: boolean;
}

/** A workbook's sheets, in order. None if it is damaged, which the reader then explains. */
export async function sheetsOf(workbook: File): Promise<Sheet[]> {
  try {
    const bytes = new Uint8Array(await workbook.arrayBuffer());
    const [xml] = Object.values(unzipSync(bytes, { filter: ({ name }) => /(^|\/)workbook\d*\.xml$/i.test(name) }));
    const tabs = new DOMParser().parseFromString(strFromU8(xml), 'text/xml').getElementsByTagNameNS('*', 'sheet');
    return Array.from(tabs, (tab) => ({
      name: tab.getAttribute('name') ?? '',
      hidden: /hidden/i.test(tab.getAttribute('state') ?? ''),
    }));
  } catch {
    return [];
  }
}
