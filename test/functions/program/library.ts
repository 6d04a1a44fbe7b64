// The user's own second module.

export const RATES = new Map([['eur', 2]]);
export let factor = 1;

export function setFactor(value: number) {
  factor = value;
}

export const convert = (n: number) => n * RATES.get('eur');

export enum Size {
  Small = 1,
  Large = 10,
}

export class Shape {
  static unit = 'cm';
  static describe(shape) {
    return `${shape.area}${Shape.unit}`;
  }
  constructor(public side: number) {}
  get area() {
    return this.side ** 2;
  }
}

export class Frame extends Shape {
  #hole = Size.Small;
  get area() {
    return super.area - this.#cut();
  }
  #cut() {
    return this.#hole;
  }
}

export class BadRow extends Error {
  row = 7;
}

export function check(n: number) {
  if (n === 3) throw new BadRow('three', { cause: new RangeError('why') }); // The line that errors point to.
  return n;
}
