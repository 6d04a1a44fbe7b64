import type { ComponentChildren, VNode } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import type { Explorer } from '../explorer.js';
import { DOWNLOADS, type Download, type DownloadFormat } from '../files/download.js';

interface SelectProps<Value extends string> {
  readonly label: string;
  /** Shows the label, which is otherwise for screen readers alone. */
  readonly labelled?: boolean;
  /** Makes it a menu, which always shows its label and has no value. */
  readonly menu?: boolean;
  readonly value?: string;
  /** Values, or their texts by value. */
  readonly choices: readonly Value[] | Readonly<Partial<Record<Value, string>>>;
  onChange(value: Value): void;
}

export function Select<Value extends string>({
  label,
  labelled,
  menu,
  value,
  choices,
  onChange,
}: SelectProps<Value>): VNode {
  const pairs: string[][] = Array.isArray(choices)
    ? choices.map((choice) => [choice, choice])
    : Object.entries(choices);
  const select = (
    <select
      aria-label={label}
      class={menu ? 'menu' : undefined}
      value={menu ? -1 : pairs.findIndex(([choice]) => choice === value)}
      onKeyDown={showChoices}
      onChange={(event) => onChange(pairs[Number(event.currentTarget.value)][0] as Value)}
    >
      {menu && (
        <option value={-1} hidden>
          {label}
        </option>
      )}
      {/* By place, since a column's name may be any text, even none. */}
      {pairs.map(([choice, text], at) => (
        <option key={choice} value={at}>
          {text}
        </option>
      ))}
    </select>
  );
  return labelled ? <Field label={label}>{select}</Field> : select;
}

/** In a closed list, an arrow key would at once choose the next entry, which may read the whole file again. */
function showChoices(event: KeyboardEvent): void {
  const select = event.target;
  if (!/^Arrow(Up|Down)$/.test(event.key) || !(select instanceof HTMLSelectElement) || !select.showPicker) return;
  event.preventDefault();
  select.showPicker();
}

export function Field({ label, children }: { readonly label: string; readonly children: ComponentChildren }): VNode {
  return (
    // biome-ignore lint/a11y/noLabelWithoutControl: the control is the child.
    <label class="field">
      <span>{label}</span>
      {children}
    </label>
  );
}

interface TextProps {
  readonly label: string;
  readonly value: string;
  readonly placeholder?: string;
  readonly invalid?: boolean;
  readonly list?: string;
  /** On Enter, or on leaving it. */
  onChange(value: string): void;
}

export function TextInput({ label, value, invalid, onChange, ...rest }: TextProps): VNode {
  const input = useRef<HTMLInputElement>(null);
  // Not a bound value, which each redraw would put back while it is being typed.
  useLayoutEffect(() => {
    (input.current as HTMLInputElement).value = value;
  }, [value]);
  return (
    <input
      ref={input}
      type="text"
      aria-label={label}
      aria-invalid={invalid}
      size={Math.max(6, value.length)}
      spellcheck={false}
      autocapitalize="off"
      onChange={(event) => onChange(event.currentTarget.value)}
      {...rest}
    />
  );
}

/** One filter, group or measure. Removing it leaves the focus on the menu that adds another. */
export function Chip({
  label,
  onRemove,
  children,
}: {
  label: string;
  onRemove(): void;
  children: ComponentChildren;
}): VNode {
  return (
    <fieldset class="chip" aria-label={label}>
      {children}
      <button
        type="button"
        class="close"
        aria-label={`Remove ${label}`}
        onClick={({ currentTarget }) => {
          currentTarget.closest('.chips')?.querySelector<HTMLElement>('.menu')?.focus();
          onRemove();
        }}
      >
        ×
      </button>
    </fieldset>
  );
}

interface DownloadsProps {
  readonly explorer: Explorer;
  readonly label: string;
  /** What there is to download is about to be replaced. */
  readonly busy: boolean;
  readonly what: (() => Download) | undefined;
}

export function Downloads({ explorer, label, busy, what }: DownloadsProps): VNode {
  return (
    <div class="downloads">
      <span aria-hidden="true">Download</span>
      {Object.entries(DOWNLOADS).map(([format, name]) => (
        <button
          key={format}
          type="button"
          class="link"
          aria-label={`Download the ${label} as ${name}`}
          disabled={busy || !what}
          onClick={() => what && explorer.download(what(), format as DownloadFormat)}
        >
          {name}
        </button>
      ))}
    </div>
  );
}
