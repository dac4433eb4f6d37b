export type SwitchValue = string | boolean;

/** One point on which a vendor's documents disagree or say nothing. */
export interface Switch<Value extends SwitchValue = SwitchValue> {
  values: readonly Value[];
  default: Value;
  meaning: string;
}

export type SwitchTable = Record<string, Switch>;
export type Settings<Table extends SwitchTable> = { -readonly [Name in keyof Table]: Table[Name]['default'] };

/** The first value is the default. */
export function choice<const Value extends string>(values: [Value, ...Value[]], meaning: string): Switch<Value> {
  return { values, default: values[0], meaning };
}

export function flag(byDefault: boolean, meaning: string): Switch<boolean> {
  return { values: [byDefault, !byDefault], default: byDefault, meaning };
}

export function settingsOf<Table extends SwitchTable>(
  table: Table,
  chosen: Partial<Settings<Table>> = {},
): Settings<Table> {
  const entries = Object.entries(table).map(([name, entry]) => [name, chosen[name] ?? entry.default]);
  return Object.fromEntries(entries);
}
