import * as v from 'valibot';
import * as z from 'zod';

export const Base = z.object({ id: z.number() });
export const Unused = v.object({ SHAKEN_SCHEMA: v.string() });
export const Annotated = /* @__PURE__ */ v.object({ DROPPED_SCHEMA: /* @__PURE__ */ v.string() });
