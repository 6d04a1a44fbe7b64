export const metre = { size: 1 };
export const metres = (n: number) => `${n * metre.size} metre`;
export const feet = (n: number) => `${n} SHAKEN_MEMBER`;
