import { redact } from '../common/secrets.ts';
import { printable } from '../common/words.ts';

const INVISIBLE = '\u200b';

function entity(character: string): string {
  return `&#${character.charCodeAt(0)};`;
}

/** Redaction comes before cutting and escaping, after which a secret would not be recognised. */
function prepare(text: string, most: number): string {
  const clean = printable(redact(text));
  return clean.length > most ? `${[...clean.slice(0, most)].slice(0, -1).join('')}…` : clean;
}

/** Text for an HTML element in which the forge reads no Markdown, such as `<pre>`. */
export function escapeHtml(text: string, most = 300): string {
  return prepare(text, most)
    .replace(/[&<>`]/g, entity)
    .replace(/@(?=\w)/g, `@${INVISIBLE}`);
}

/** Text that stays text: no markup, link, emoji, mention or reference. */
export function escapeMarkdown(text: string, most = 600): string {
  // The forges look for mentions after they have decoded entities, so those are broken up with an invisible space.
  const unlinked = prepare(text, most).replace(
    /[@#!~%$&](?=[\w"])|:(?=\/\/|[a-z+][\w+-]*:|\d+:(?!\d))|\bwww(?=\.)|\bGH(?=-\d)/gi,
    `$&${INVISIBLE}`,
  );
  return unlinked.replace(/[&<>\\`*_[\]|~$]/g, entity);
}

export function code(text: string): string {
  return `<code>${escapeMarkdown(text, 200)}</code>`;
}
