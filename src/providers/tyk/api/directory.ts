import { normalName } from '../../../common/words.ts';
import { type Directory, directoryOf } from '../../directory.ts';
import type { Api } from './apis.ts';

export interface ApiDirectory extends Directory {
  /** Whether any API has this id or name. */
  knows(reference: string): boolean;
  /** Whether it is the id or a name of this API. */
  means(reference: string, id: string): boolean;
}

/** "orders #eu #beta" is the classic API "orders". */
export function withoutCategories(name: string): string {
  return name.replace(/( +#\S+)+ *$/, '');
}

/** Whether a manifest can hold the name. */
function isWritable(name: string): boolean {
  return name.length <= 512 && !/\p{Cc}/u.test(name);
}

export function apiDirectory(apis: readonly Pick<Api, 'id' | 'name' | 'isOas'>[]): ApiDirectory {
  // An OAS API keeps its categories elsewhere, and may have a real "#" in its name.
  const listed = apis.map(({ id, name, isOas }) => ({
    id,
    names: [isOas ? name : withoutCategories(name), name].filter(isWritable),
  }));
  const directory = directoryOf('API', listed);
  const namesById = new Map(listed.map(({ id, names }) => [id, names.map(normalName)]));
  const allNames = new Set([...namesById.values()].flat());
  return {
    ...directory,
    knows: (reference) => directory.has(reference) || allNames.has(reference),
    means: (reference, id) => reference === id || (namesById.get(id)?.includes(reference) ?? false),
    // An entry that is keyed by an API's name grants nothing, so it must not pass for that API.
    label: (id) => (directory.has(id) || !allNames.has(id) ? directory.label(id) : `${id} (not an API id)`),
  };
}
