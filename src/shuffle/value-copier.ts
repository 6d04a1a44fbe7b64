import type { Class } from '../codec/classes.js';
import { copyValue } from '../codec/copy.js';
import { Tightener } from '../codec/tighten.js';
import { type TemplateCopier, Templates, templateCopier } from './template-code.js';

/** `copyValue` for many values that are much alike, and are to be kept. */
export class ValueCopier {
  private readonly templates = new Templates<TemplateCopier>(templateCopier, 'all');
  private readonly tightener = new Tightener();

  constructor(private readonly classes: readonly Class[]) {}

  copy(value: unknown): unknown {
    return this.tightener.one(this.copyOf(value));
  }

  private copyOf(value: unknown): unknown {
    if (typeof value !== 'object' || value === null) return copyValue(value, this.classes);
    const { templates } = this;
    for (let index = 0; index < templates.codes.length || templates.learn(value); index++) {
      const copied = templates.codes[index](value);
      if (copied !== undefined) return copied;
    }
    return copyValue(value, this.classes);
  }
}
