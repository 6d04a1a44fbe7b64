import * as v from 'valibot';
import * as z from 'zod';

export const Base = z.object({ id: z.number() });
export const Unused = v.object({ DROPPED_SCHEMA: v.string() });
