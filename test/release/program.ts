// Turns the report into a program that uses everything in it as a user of the release could. The compiler then judges.
// It makes calls, since TypeScript compares two classes loosely: methods both ways, and overloads without their generics.
import { type Condition, DECLARATIONS, type Declaration, EXPORTS, genericsAt, listAt } from './report.js';

/** Unions that may gain members, though they are results. */
const OPEN = ['AdviceRule', 'ErrorCode'];
/** The compiler cannot compare these while they are generic, so inference.ts tries them with real arguments. */
const INFERRED = ['CsvRow', 'Context.csv'];
/** Interfaces that users write. They read all the others. */
const isInput = (name: string) => /Options$|^BlockStore$/.test(name);

const PRELUDE = `declare const nothing: never;
type Parts<T> = T extends string | number | bigint | boolean | Function | readonly unknown[] ? never : T;
type Keys<T> = T extends object ? keyof T : never;
type At<T, K> = T extends object ? (K extends keyof T ? Parts<T[K]> : never) : never;
type Lost<Old, New, Depth extends 0[] = []> = Depth['length'] extends 3 ? never
  : Exclude<Keys<Old>, Keys<New>> | { [K in Keys<Old>]: Lost<At<Old, K>, At<New, K>, [...Depth, 0]> }[Keys<Old>];`;

const angled = (items: string[]) => (items.length > 0 ? `<${items.join(', ')}>` : '');
// With a comma, as .mts files require of an arrow function.
const declaring = (generics: string[]) => angled(generics).replace(/>$/, ',>');
const nameOf = (generic: string) => generic.replace(/^const /, '').split(' ')[0];
const declared = (name: string) => DECLARATIONS.find((declaration) => declaration.name === name);

/** The options that a parameter's type has: its own, and those of the types that it names. */
function optionsOf(type: string): string[] {
  if (/=>|^Pick</.test(type)) return type.startsWith('Pick<') ? [`${/'(\w+)'>$/.exec(type)?.[1]}`] : [];
  const own = [...type.matchAll(/(?:readonly |\{ )(\w+)\??:/g)].map(([, key]) => key);
  const named = [...new Set(type.replace(/Pick<.*?>/g, '').match(/\b[A-Z]\w+/g))].flatMap((word) => {
    const { kind, head = '', members = [] } = declared(word) ?? {};
    if (kind === 'type') return optionsOf(head.slice(head.indexOf('=') + 1).replaceAll(word, ''));
    if (kind !== 'interface' || !word.endsWith('Options')) return [];
    return [
      ...members.map((member) => `${/(\w+)\??:/.exec(member)?.[1]}`),
      ...optionsOf(head.split('extends')[1] ?? ''),
    ];
  });
  return [...new Set([...own, ...named])];
}

/** Calls with every argument, with the fewest, with inferred type arguments, and with every option by name. */
function callsOf(signature: string, callee: string, outer: string[], self?: string, made?: string): string[] {
  const [generics, rest] = genericsAt(signature);
  const [all, result] = listAt(rest);
  const parameters = all.filter((parameter) => !parameter.startsWith('this:'));
  const it = all.length > parameters.length ? all[0].slice(6) : self;
  const names = parameters.map((parameter) => /^(\.\.\.)?\w+/.exec(parameter)?.[0] as string);
  const required = names.filter((_, index) => !/^\w+\?/.test(parameters[index]));
  const stated = (made ?? result.slice(2, -1)).replace(/^this$/, `${self}`);
  // While its argument is generic, a call meant for the overload that awaits goes to the one before it.
  const returned = stated.includes('Awaited<') ? `${stated} | ${stated.replace(/Awaited<(\w+)>/, '$1')}` : stated;
  const call = (types: string[], args: string[]) =>
    `${declaring([...outer, ...generics])}(${[...(it ? [`it: ${it}`] : []), ...parameters].join(', ')}): ${returned} => ` +
    `${callee}${angled(types.map(nameOf))}(${args.join(', ')})`;
  const types = made ? outer : generics;
  // A literal with a key that its parameter lacks is an error, where a value of the old type is not.
  const options = optionsOf(parameters.at(-1)?.replace(/^\w+\??: /, '') ?? '').map((key) => `${key}: nothing`);
  return [
    call(types, names),
    call(types, required),
    ...(types.some((type) => type.includes(' = ')) ? [] : [call([], names)]),
    ...(options.length > 0 ? [call(types, [...names.slice(0, -1), `{ ${options.join(', ')} }`])] : []),
  ];
}

function usesOfMember(member: string, { name, generics }: Declaration, now: string): string[] {
  const self = now + angled(generics.map(nameOf));
  const [, modifiers, key, optional, rest] = /^((?:(?:static|abstract|readonly|get|set) )*)(\w+|\[.*?\])(\??)(.*)/.exec(
    member,
  ) as string[];
  if (INFERRED.includes(`${name}.${key}`)) return [];
  if (key === 'constructor') return callsOf(rest, `new ${now}`, generics, undefined, self);
  const place = (modifiers.includes('static') ? now : 'it') + (key[0] === '[' ? key : `.${key}`);
  const use = (parameter: string, body: string) => `${declaring(generics)}(it: ${self}, ${parameter})${body}`;
  if (modifiers === 'set ') return [use(`value${listAt(rest)[0][0].replace(/^\w+/, '')}`, ` => (${place} = value)`)];
  if (modifiers === 'static ') return callsOf(rest, place, []);
  if (modifiers !== 'get ' && /^[(<]/.test(rest)) return callsOf(rest, place + (optional && '!'), generics, self);
  const type = rest.replace(/^(\(\))?(:| =) |;$/g, '') + (optional && ' | undefined');
  const read = use('', `: ${type} => ${place}`);
  return /readonly|get/.test(modifiers) ? [read] : [read, use('', ` => (${place} = ${place})`)];
}

function usesOf(declaration: Declaration, now: string): string[] {
  const { kind, name, generics, head, members } = declaration;
  if (kind === 'function') return callsOf(head.slice(head.indexOf(name, 17) + name.length), now, []);
  if (kind === 'const') return [`(): typeof ${name} => ${now}`];
  if (INFERRED.includes(name)) return [];
  const [old, current] = [name, now].map((type) => type + angled(generics.map(nameOf)));
  const fits = (from: string, to: string) => `${declaring(generics)}(value: ${from}): ${to} => value`;
  const concrete = (type: string, list = generics) => type + angled(list.map(() => 'string'));
  const uses = [
    `(value: ${concrete(
      now,
      generics.filter((generic) => !generic.includes(' = ')),
    )}) => value`,
  ];
  if (kind !== 'class') uses.push(`(lost: Lost<Parts<${concrete(name)}>, Parts<${concrete(now)}>>): never => lost`);
  if (kind === 'type') return [...uses, fits(OPEN.includes(name) ? head.split('= ')[1].slice(0, -1) : old, current)];
  if (isInput(name)) {
    // A method that users write must not be given more than it was.
    const methods = members.flatMap((member) => /^(\w+)\??\(/.exec(member)?.[1] ?? []);
    const given = (type: string, method: string) => `Parameters<NonNullable<${type}['${method}']>>`;
    return [...uses, fits(old, current), ...methods.map((method) => fits(given(current, method), given(old, method)))];
  }
  const base = / extends (\w+)/.exec(head)?.[1];
  if (kind === 'interface') uses.push(fits(current, old));
  else if (base) uses.push(fits(current, declared(base)?.kind === 'const' ? `InstanceType<typeof ${base}>` : base));
  // An abstract class's constructor is called through those that extend it.
  const inherited = members.some((member) => member.startsWith('constructor')) ? [] : declared(`${base}`)?.members;
  const constructors = inherited?.filter((member) => member.startsWith('constructor')) ?? [];
  const own = members.filter((member) => !(head.includes('abstract') && member.startsWith('constructor')));
  return [...uses, ...[...own, ...constructors].flatMap((member) => usesOfMember(member, declaration, now))];
}

/** Each use is on a line of its own, which ends with the name that it guards. */
export function programFor(condition: Condition): string {
  const entries = Object.entries(EXPORTS[condition]);
  const exported = entries.flatMap(([, { values, types }], index) =>
    [...values, ...types].map((name) => ({ name, now: `entry${index}.${name}`, isValue: values.includes(name) })),
  );
  // Users get a class's instances from the library and hand them back, so in signatures it stands for today's class.
  const released = DECLARATIONS.map(({ text, kind, name, generics }) => {
    if (kind !== 'class' && !OPEN.includes(name)) return text;
    const now = exported.find((found) => found.name === name)?.now;
    return `type ${name}${angled(generics)} = ${now}${angled(generics.map(nameOf))}; // ${name}`;
  });
  const uses = exported.flatMap(({ name, now, isValue }) => {
    const declarations = DECLARATIONS.filter((declaration) => declaration.name === name);
    const all = [...(isValue ? [now] : []), ...declarations.flatMap((declaration) => usesOf(declaration, now))];
    return [...new Set(all)].map((use) => `void (${use}); // ${name}`);
  });
  const imports = entries.map(([specifier], index) => `import * as entry${index} from '${specifier}';`);
  return [...imports, PRELUDE, ...released, ...uses].join('\n');
}
