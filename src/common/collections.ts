export function groupBy<Item, Key>(items: Iterable<Item>, keyOf: (item: Item) => Key): Map<Key, Item[]> {
  const groups = new Map<Key, Item[]>();
  for (const item of items) {
    const key = keyOf(item);
    const group = groups.get(key);
    if (group) group.push(item);
    else groups.set(key, [item]);
  }
  return groups;
}

export function unique<Item>(items: Iterable<Item>): Item[] {
  return [...new Set(items)];
}

export function sortedSet(items: Iterable<string>): string[] {
  return unique(items).sort();
}

export function without<Item>(items: readonly Item[], others: readonly Item[]): Item[] {
  const excluded = new Set(others);
  return items.filter((item) => !excluded.has(item));
}

/** Manifests may give one value where a list is allowed. */
export function asList<Item>(value: Item | Item[] | undefined): Item[] {
  if (value === undefined) return [];
  return Array.isArray(value) ? value : [value];
}

interface Store<Key, Value> {
  get(key: Key): Value | undefined;
  set(key: Key, value: Value): unknown;
}

export function remember<Key, Value>(store: Store<Key, Value>, key: Key, compute: () => Value): Value {
  let value = store.get(key);
  if (value === undefined) {
    value = compute();
    store.set(key, value);
  }
  return value;
}

/** Keeps the `most` newest answers. A failure is forgotten, so that it is tried again. */
export function rememberRecent<Key, Value>(
  store: Map<Key, Promise<Value>>,
  key: Key,
  most: number,
  compute: () => Promise<Value>,
): Promise<Value> {
  const answer = remember(store, key, compute);
  for (const old of [...store.keys()].slice(0, -most)) store.delete(old);
  return answer.catch((error: unknown) => {
    store.delete(key);
    throw error;
  });
}

/** Like `Promise.all`, but a failure is thrown only once nothing is left running. */
export async function allFinished<Value>(work: Iterable<Promise<Value>>): Promise<Value[]> {
  const outcomes = await Promise.allSettled(work);
  return outcomes.map((outcome) => {
    if (outcome.status === 'rejected') throw outcome.reason;
    return outcome.value;
  });
}
