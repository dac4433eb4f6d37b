/**
 * Runs one `flush` at a time. Items that arrive meanwhile go together into the next one, so that a hundred
 * concurrent callers pay for two writes. Each call settles as the flush that took its item does.
 */
export function batched<Item>(flush: (items: Item[]) => Promise<void>): (item: Item) => Promise<void> {
  let previous: Promise<unknown> = Promise.resolve();
  let next: { items: Item[]; flushed: Promise<void> } | undefined;
  return (item) => {
    if (!next) {
      const items: Item[] = [];
      const flushed = previous.then(() => {
        next = undefined;
        return flush(items);
      });
      previous = flushed.catch(() => {});
      next = { items, flushed };
    }
    next.items.push(item);
    return next.flushed;
  };
}
