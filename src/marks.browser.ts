// What the modules that the bundler plugin has marked import, if they use a package. It is not for users' own code.

export { exported, note } from './functions/marked/records.js';
