// What workers need for rows that fail. It is bundled apart and loaded on first use, as a format is.

export { readSettingAside } from './bad-input.js';
export { Guard } from './guard.js';
