import { Refusal } from '../common/errors.ts';
import { type JsonObject, objectsOf } from '../common/json.ts';
import type { Client } from './client.ts';

const MOST_PAGES = 200;

/** Every item or an error: a partial list could hide our comment and lead to a second one. */
export async function readAllPages(client: Client, firstPage: string): Promise<JsonObject[]> {
  const items: JsonObject[] = [];
  const visited = new Set<string>();
  let url: string | undefined = firstPage;
  while (url !== undefined) {
    if (visited.has(url) || visited.size === MOST_PAGES) {
      throw new Refusal(`${client.api.forge}'s list of comments does not end.`);
    }
    visited.add(url);
    const { json, headers } = await client.send({ method: 'GET', url });
    if (!Array.isArray(json)) throw new Refusal(`${client.api.url} did not answer with a list of comments.`);
    items.push(...objectsOf(json));
    url = nextPage(url, headers);
  }
  return items;
}

function nextPage(current: string, headers: Headers): string | undefined {
  // GitLab's page number comes first: behind a proxy, its links can name another host than the one we call.
  const pageNumber = headers.get('x-next-page');
  if (pageNumber) {
    const url = new URL(current);
    url.searchParams.set('page', pageNumber);
    return url.href;
  }
  const link = /<([^>]*)>[^,<]*;\s*rel="?next\b/.exec(headers.get('link') ?? '')?.[1];
  return link && URL.canParse(link, current) ? new URL(link, current).href : link;
}
