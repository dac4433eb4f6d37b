import type { Attempt, Pair } from './contract.ts';

/** One write, whose failure becomes part of the answer. `write` resolves to a new object's id, if it has one. */
export async function attempt({ key }: Pair, write: () => Promise<unknown>): Promise<Attempt> {
  try {
    const id = await write();
    return { key, id: typeof id === 'string' ? id : undefined };
  } catch (error) {
    return { key, error };
  }
}
