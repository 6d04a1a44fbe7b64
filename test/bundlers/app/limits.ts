export const most = 5;
export const range = { least: 1 };
