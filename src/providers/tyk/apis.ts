import { type Directory, directoryOf } from '../directory.ts';
import type { Api } from './store.ts';

/** "orders #eu #beta" is the classic API "orders". An OAS API may have a real "#" in its name. */
export function apiDirectory(apis: Pick<Api, 'id' | 'name' | 'isOas'>[]): Directory {
  const listed = apis.map(({ id, name, isOas }) => ({
    id,
    names: [isOas ? name : name.replace(/( +#\S+)+ *$/, ''), name],
  }));
  return directoryOf('API', listed);
}
