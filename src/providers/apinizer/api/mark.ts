import type { Mark } from '../model.ts';

const MARK = /\s*\[gatehouse (\S+) ([0-9a-f]{16})(?: ([\w-]+\.[\w-]+))?\]/;

export function withMark(description: string, { name, digest, secrets }: Mark): string {
  return `${description} [gatehouse ${[encodeURIComponent(name), digest, secrets].filter(Boolean).join(' ')}]`.trimStart();
}

export function splitMark(text: string): { description: string; mark?: Mark } {
  const [found, name = '', digest = '', secrets] = MARK.exec(text) ?? [];
  try {
    return {
      description: text.replace(MARK, '').trim(),
      mark: found ? { name: decodeURIComponent(name), digest, secrets } : undefined,
    };
  } catch {
    // Somebody has edited the mark into something that is no longer one.
    return { description: text.trim() };
  }
}
