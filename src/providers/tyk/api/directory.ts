import { type Directory, directoryOf } from '../../directory.ts';
import type { Api } from './apis.ts';

/** "orders #eu #beta" is the classic API "orders". */
export function withoutCategories(name: string): string {
  return name.replace(/( +#\S+)+ *$/, '');
}

/** Whether a manifest can hold the name. */
function isWritable(name: string): boolean {
  return name.length <= 512 && !/\p{Cc}/u.test(name);
}

export function apiDirectory(apis: readonly Pick<Api, 'id' | 'name' | 'isOas'>[]): Directory {
  // An OAS API keeps its categories elsewhere, and may have a real "#" in its name.
  const listed = apis.map(({ id, name, isOas }) => ({
    id,
    names: [isOas ? name : withoutCategories(name), name].filter(isWritable),
  }));
  const directory = directoryOf('API', listed);
  return {
    ...directory,
    // An entry that is keyed by an API's name grants nothing, so it must not pass for that API.
    label: (id) => (directory.has(id) || !directory.knows(id) ? directory.label(id) : `${id} (not an API id)`),
  };
}
