import type { ByteWriter } from '../codec/bytes.js';
import { DateView } from '../codec/date-view.js';
import type { Decoder, TemplateReader } from '../codec/decoder.js';
import { copyDate } from '../codec/fine-time.js';
import { canGenerate, compile } from '../codec/generate.js';
import { DATE_VIEW } from '../codec/kinds.js';
import { objectLiteral, setField } from '../codec/object-shape.js';
import { writeNumber, writeString } from '../codec/primitives.js';
import { Tag } from '../codec/tags.js';
import { dateForm, fieldNeed, itemNeed, type Need, needKey } from '../schema/need.js';
import { isDate, type Leaf, type Template, templateOf } from './template.js';

// Code made for one template sees one hidden class at each place, so V8 reads and builds its objects without a lookup.
// A template comes as JSON, and field names enter the code only as JSON string literals.

export interface LeafWriter {
  /** Writes a leaf that is no number and no string. False if it does not belong there. */
  leaf(out: ByteWriter, value: unknown, leaf: Leaf): boolean;
}
/** False, perhaps after writing a part, if the value has another template. */
export type TemplateWriter = (rest: LeafWriter, out: ByteWriter, value: object) => boolean;
/** Undefined if the value has another template, or a leaf that is no primitive and no date. */
export type TemplateCopier = (value: object) => object | undefined;

const MAX_TEMPLATES = 8;
const MAX_CACHED = 256;
const SKIP = 'source.skip();';
const cache = new Map<string, unknown>();

/** The templates of one stream of values, each with its code. What it learns depends on those values alone. */
export class Templates<Code> {
  /** Replaced as it grows, because runs keep it. */
  texts: readonly string[] = [];
  readonly codes: Code[] = [];
  private untilNext = 1;
  private interval = 1;

  constructor(
    private readonly codeFor: (template: string) => Code,
    private readonly need: Need,
  ) {}

  /** Takes a value that fitted none, and says whether it learnt one. It tries ever less often, as data may have no form. */
  learn(value: object): boolean {
    if (--this.untilNext > 0 || this.codes.length === MAX_TEMPLATES || !canGenerate()) return false;
    this.interval *= 2;
    this.untilNext = this.interval;
    const text = JSON.stringify(templateOf(value, this.need));
    if (text === undefined || this.texts.includes(text)) return false;
    this.texts = [...this.texts, text];
    this.codes.push(this.codeFor(text));
    return true;
  }
}

export function templateWriter(text: string): TemplateWriter {
  return compileOnce('write', text, (template) => {
    const { constants, source, leaves } = takeApart(template, 'return false;');
    const writes = leaves.map(
      ([name, leaf]) => `if (typeof ${name} === 'number') writeNumber(out, ${name});
        else if (typeof ${name} === 'string') writeString(out, ${name});
        else if (!rest.leaf(out, ${name}, '${leaf}')) return false;`,
    );
    return `${constants} return (rest, out, v) => { ${source} ${writes.join('\n')} return true; };`;
  }) as TemplateWriter;
}

export function templateCopier(text: string): TemplateCopier {
  return compileOnce('copy', text, (template) => {
    const { constants, source, leaves } = takeApart(template, 'return;');
    const copies = leaves.map(
      ([name]) => `if (typeof ${name} !== 'number' && typeof ${name} !== 'string') {
        ${name} = copyLeaf(${name});
        if (${name} === copyLeaf) return;
      }`,
    );
    let next = 0;
    const copy = literal(template, () => leaves[next++][0]);
    return `${constants} return (v) => { ${source} ${copies.join('\n')} return ${copy}; };`;
  }) as TemplateCopier;
}

/** `need` may be less than the values were written for. */
export function templateReader(text: string, need: Need): TemplateReader {
  const code = compileOnce(`read${needKey(need)}`, text, (template) => {
    const steps: string[] = [];
    let count = 0;
    const visit = (part: Template, wanted: Need): Template => {
      let kept = part;
      if (Array.isArray(part)) kept = part.map((item, index) => visit(item, itemNeed(wanted, index)));
      else if (typeof part === 'object') {
        kept = { ...part, fields: part.fields.map((field, i) => visit(field, fieldNeed(wanted, part.names[i]))) };
      } else if (part !== 'none') {
        const form = dateForm(wanted);
        const value =
          form === 'number'
            ? 'readTime(source)'
            : form === 'view' || part === 'view'
              ? 'readView(source)'
              : 'source.read()';
        steps.push(wanted === 'none' ? SKIP : `const v${count++} = ${value};`);
      }
      return wanted === 'none' ? 'none' : kept;
    };
    const kept = visit(template, need);
    let next = 0;
    const tail = steps.splice(steps.findLastIndex((step) => step !== SKIP) + 1).join('');
    // The record's size is just before its leaves.
    const leave = `const size = source.view.getUint16(start - 2, true); if (size > 0) source.pos = start + size; else { ${tail} }`;
    return `return (source) => {
      const start = source.pos;
      ${steps.join('\n')}
      ${tail && leave}
      return ${literal(kept, () => `v${next++}`)};
    };`;
  });
  if (code) return code as TemplateReader;
  const template: Template = JSON.parse(text);
  return (source) => read(template, source);
}

function compileOnce(role: string, text: string, source: (template: Template) => string): unknown {
  const key = role + text;
  if (!cache.has(key)) {
    if (cache.size >= MAX_CACHED) cache.clear();
    cache.set(key, compile(source(JSON.parse(text)), { writeNumber, writeString, copyLeaf, readTime, readView }));
  }
  return cache.get(key);
}

/** Source that puts each leaf of `v` into a variable, and runs `miss` if `v` has another template. */
export function takeApart(
  root: Template,
  miss: string,
): { constants: string; source: string; leaves: [string, Leaf][] } {
  let constants = '';
  const lines: string[] = [];
  const leaves: [string, Leaf][] = [];
  const missIf = (test: string) => lines.push(`if (${test}) ${miss}`);
  const visit = (template: Template, name: string, ancestors: string[]): void => {
    if (typeof template === 'string') return void leaves.push([name, template]);
    for (const ancestor of ancestors) missIf(`${name} === ${ancestor}`);
    const tuple = Array.isArray(template);
    const parts = tuple ? template : template.fields;
    const keys = tuple ? parts.map((_, index) => index) : template.names.map((each) => JSON.stringify(each));
    if (tuple) {
      missIf(`!Array.isArray(${name}) || ${name}.length !== ${parts.length}`);
      missIf(`${name}.constructor !== Array || ${name}.index !== undefined`);
    } else {
      missIf(`typeof ${name} !== 'object' || ${name} === null || ${name}.constructor !== Object`);
      // `for in` walks V8's cached names, where Object.keys would copy them.
      lines.push(`count = 0; for (const key in ${name}) if (key !== names${name}[count++]) ${miss}`);
      constants += `const names${name} = [${keys}];`;
      missIf(`count !== ${parts.length}`);
    }
    for (const [index, part] of parts.entries()) {
      if (part !== 'none') lines.push(`let ${name}_${index} = ${name}[${keys[index]}];`);
      if (tuple) missIf(`${name}[${index}] === undefined && !(${index} in ${name})`);
    }
    // After a load V8 knows the hidden class, and this test is free.
    if (!tuple) missIf(`Object.getPrototypeOf(${name}) !== Object.prototype`);
    for (const [index, part] of parts.entries()) {
      if (part !== 'none') visit(part, `${name}_${index}`, [...ancestors, name]);
    }
  };
  visit(root, 'v', []);
  return { constants, source: `let count; ${lines.join('\n')}`, leaves };
}

/** Source for a value of the template. `leaf` gives that of each needed leaf in turn. */
export function literal(template: Template, leaf: (kind: Leaf) => string): string {
  if (typeof template === 'string') return template === 'none' ? '0' : leaf(template);
  if (Array.isArray(template)) return `[${template.map((item) => literal(item, leaf))}]`;
  const names = template.names.filter((_, index) => template.fields[index] !== 'none');
  const fields = template.fields.filter((field) => field !== 'none');
  return objectLiteral(names, (index) => literal(fields[index], leaf));
}

/** For a worker that may not generate code, though the one that wrote the run could. */
function read(template: Template, source: Decoder): unknown {
  if (typeof template === 'string') return template === 'none' ? 0 : source.read();
  if (Array.isArray(template)) return template.map((item) => read(item, source));
  const object = {};
  for (const [index, field] of template.fields.entries()) {
    if (field !== 'none') setField(object, template.names[index], read(field, source));
  }
  return object;
}

function readTime(source: Decoder): unknown {
  const { view, pos } = source;
  if (view.getUint8(pos) !== Tag.Date) return source.read();
  source.pos = pos + 9;
  return view.getFloat64(pos + 1, true);
}

function readView(source: Decoder): unknown {
  const { view, pos } = source;
  const time = view.getUint8(pos) === Tag.Date ? view.getFloat64(pos + 1, true) : Number.NaN;
  if (Number.isNaN(time)) return source.read();
  source.pos = pos + 9;
  return new DateView(time);
}

/** Gives itself for a value that it cannot copy. A view cannot be changed, and so needs no copy. */
function copyLeaf(value: unknown): unknown {
  if (typeof value !== 'object') return typeof value === 'function' || typeof value === 'symbol' ? copyLeaf : value;
  if (value === null) return value;
  if (!isDate(value)) return copyLeaf;
  return (value as Partial<DateView>)[DATE_VIEW] ? value : copyDate(value);
}
