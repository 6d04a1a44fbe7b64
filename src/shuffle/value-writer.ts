import type { ByteWriter } from '../codec/bytes.js';
import type { Class } from '../codec/classes.js';
import { Decoder } from '../codec/decoder.js';
import { Encoder } from '../codec/encoder.js';
import { writeDate, writeNumber, writeString } from '../codec/primitives.js';
import type { Shapes } from '../codec/shapes.js';
import { SIZED_HEADER, Tag } from '../codec/tags.js';
import type { Need } from '../schema/need.js';
import { cutDown, isDate, type Leaf } from './template.js';
import { type LeafWriter, Templates, type TemplateWriter, templateReader, templateWriter } from './template-code.js';

/** What it takes to read a writer's values, as plain data. Later tables also read earlier values. */
export interface ValueTables {
  readonly shapes: Shapes;
  readonly templates: readonly string[];
}

/** It may leave out of each value what `need` does. */
export function decoderFor({ shapes, templates }: ValueTables, classes: readonly Class[], need: Need = 'all'): Decoder {
  return new Decoder(
    shapes,
    classes,
    templates.map((text) => templateReader(text, need)),
  );
}

const NONE_YET: TemplateWriter = () => false;

/**
 * Writes what is needed of a shuffle's values. A primitive is written as the codec does. An object gets a tag for its
 * template and its size, so that a reader can step over it, and then only its leaves.
 */
export class ValueWriter implements LeafWriter {
  readonly encoder: Encoder;
  private readonly templates: Templates<TemplateWriter>;
  /** The template that fitted last, which nearly always fits the next value too. */
  private lastCode: TemplateWriter = NONE_YET;
  private lastTag = Tag.Sized;

  constructor(
    classes: readonly Class[],
    private readonly need: Need,
  ) {
    this.encoder = new Encoder(classes);
    this.templates = new Templates(templateWriter, need);
  }

  tables(): ValueTables {
    return { shapes: this.encoder.shapes(), templates: this.templates.texts };
  }

  write(out: ByteWriter, value: unknown): void {
    if (typeof value === 'number') writeNumber(out, value);
    else if (this.need === 'none') out.byte(0);
    else if (typeof value === 'string') writeString(out, value);
    else if (typeof value !== 'object' || value === null) this.encoder.write(out, value);
    else this.writeObject(out, value);
  }

  leaf(out: ByteWriter, value: unknown, leaf: Leaf): boolean {
    if (typeof value === 'boolean') out.byte(value ? Tag.True : Tag.False);
    else if (leaf === 'any' || typeof value !== 'object' || value === null) return this.encoder.tryWrite(out, value);
    else if (!isDate(value)) return false;
    else if (leaf === 'number') writeNumber(out, value.getTime());
    else writeDate(out, value);
    return true;
  }

  private writeObject(out: ByteWriter, value: object): void {
    const start = out.pos;
    out.ensure(SIZED_HEADER);
    out.pos = start + SIZED_HEADER;
    const tag = this.lastCode(this, out, value) ? this.lastTag : this.writeOther(out, value, start + SIZED_HEADER);
    const size = out.pos - start - SIZED_HEADER;
    out.view.setUint8(start, tag);
    out.view.setUint16(start + 1, size > 0xffff ? 0 : size, true);
  }

  /** Gives the tag for what it wrote. */
  private writeOther(out: ByteWriter, value: object, start: number): number {
    const { templates, encoder } = this;
    const { codes } = templates;
    for (let index = 0; index < codes.length || templates.learn(value); index++) {
      out.pos = start;
      if (!codes[index](this, out, value)) continue;
      this.lastCode = codes[index];
      this.lastTag = Tag.Template + index;
      return this.lastTag;
    }
    out.pos = start;
    // A part that is kept whole may lead back to one that was cut down.
    if (this.need === 'all' || !encoder.tryWrite(out, cutDown(value, this.need))) encoder.write(out, value);
    return Tag.Sized;
  }
}
