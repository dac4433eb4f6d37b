import { remember } from '../../common/collections.ts';

/** Members to overwrite, or a function that changes a copy of the row. */
export type Edit<Row> = Partial<Row> | ((copy: Row) => void);

/**
 * A Map whose rows can also be found by label, such as a name, without a scan. Rows are frozen when stored, so a
 * change has to go through `set` or `edit`, and neither the index nor text cached for a row can go stale.
 */
export class Table<Row extends object> extends Map<string, Row> {
  readonly #labelsOf: (row: Row) => string[];
  readonly #index = new Map<string, Set<string>>();

  constructor(labelsOf: (row: Row) => string[] = () => []) {
    super();
    this.#labelsOf = labelsOf;
  }

  override set(key: string, row: Row): this {
    this.#unindex(key);
    for (const label of this.#labelsOf(row)) remember(this.#index, label, () => new Set()).add(key);
    return super.set(key, freezeDeeply(row));
  }

  override delete(key: string): boolean {
    this.#unindex(key);
    return super.delete(key);
  }

  override clear(): void {
    this.#index.clear();
    super.clear();
  }

  edit(key: string, change: Edit<Row>): Row {
    const row = this.get(key);
    if (!row) throw new Error(`The sandbox holds nothing under the key ${key}`);
    const copy = structuredClone(row);
    if (typeof change === 'function') change(copy);
    else Object.assign(copy, structuredClone(change));
    this.set(key, copy);
    return copy;
  }

  labelled(label: string): Row[] {
    return [...(this.#index.get(label) ?? [])].map((key) => this.get(key) as Row);
  }

  hasLabel(label: string): boolean {
    return this.#index.has(label);
  }

  #unindex(key: string): void {
    const row = this.get(key);
    for (const label of row ? this.#labelsOf(row) : []) {
      const keys = this.#index.get(label);
      keys?.delete(key);
      if (keys?.size === 0) this.#index.delete(label);
    }
  }
}

export function nameLabel(name: string): string {
  return `name:${name.toLowerCase()}`;
}

export function sameName(left: unknown, right: string, nameCase: 'exact' | 'folded'): boolean {
  return nameCase === 'exact' ? left === right : String(left).toLowerCase() === right.toLowerCase();
}

/** For seeding helpers, where anything but one match is a mistake in the caller. */
export function onlyOne<Row>(matches: Row[], reference: string): Row {
  const [match] = matches;
  if (match !== undefined && matches.length === 1) return match;
  throw new Error(`The sandbox has ${matches.length} matches for ${JSON.stringify(reference)}`);
}

function freezeDeeply<Value>(value: Value): Value {
  if (typeof value !== 'object' || value === null || Object.isFrozen(value)) return value;
  for (const member of Object.values(value)) freezeDeeply(member);
  return Object.freeze(value);
}
