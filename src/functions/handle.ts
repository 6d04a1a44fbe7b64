/** Marks an object that each worker has its own version of. The property holds the plain token that stands for it. */
export const HANDLE: unique symbol = Symbol.for('millrace.handle');

/** Marks an object that must stay on the driver. The property says why, and what to do instead. */
export const DRIVER_ONLY: unique symbol = Symbol.for('millrace.driverOnly');
