/** How code uses a value. Where it only reads named members, the rest of the value need not travel. */
export interface Use {
  whole: boolean;
  /** Called as a method, so its owner becomes `this`. */
  called: boolean;
  /** Assigned to, as a member. */
  written?: boolean;
  /** Set while it has been used only as a number. */
  numeric?: boolean;
  readonly members: Map<string, Use>;
}
