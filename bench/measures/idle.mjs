// What a context takes once its workers have started, with next to no data: node bench/measures/idle.mjs idle
import { createContext } from 'millrace';
import { assignment, report } from '../peers/protocol.mjs';

const ctx = createContext(assignment().options);
const rows = await ctx.range(100).count();
await ctx.close();
report([rows]);
