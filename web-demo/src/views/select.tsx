import type { VNode } from 'preact';
import { useId } from 'preact/hooks';

interface Props<Value extends string> {
  readonly label: string;
  /** Names the control for screen readers alone. */
  readonly bare?: boolean;
  readonly value: Value;
  readonly choices: readonly (readonly [value: string, text: string])[];
  onChange(value: Value): void;
}

export function Select<Value extends string>({ label, bare, value, choices, onChange }: Props<Value>): VNode {
  const id = useId();
  return (
    <div class="field">
      <label for={id} class={bare ? 'unseen' : undefined}>
        {label}
      </label>
      <select id={id} value={value} onChange={(event) => onChange(event.currentTarget.value as Value)}>
        {choices.map(([choice, text]) => (
          <option key={choice} value={choice}>
            {text}
          </option>
        ))}
      </select>
    </div>
  );
}

export function byName(things: readonly { readonly name: string }[]): [string, string][] {
  return things.map(({ name }) => [name, name]);
}
