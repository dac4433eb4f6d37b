import { isIPv4, isIPv6 } from 'node:net';
import { unique, without } from '../common/collections.ts';
import { listInWords } from '../common/words.ts';

/** Both ends are included. IPv6 addresses are numbered after the IPv4 ones. */
export type Span = [first: bigint, last: bigint];

const IPV6_START = 1n << 32n;
export const EVERY_ADDRESS: Span[] = [[0n, IPV6_START + (1n << 128n) - 1n]];

function ipv4Number(address: string): bigint {
  return address.split('.').reduce((number, part) => (number << 8n) + BigInt(part), 0n);
}

function ipv6Number(address: string): bigint {
  // The URL parser turns a trailing IPv4 part into hex.
  const [head = [], tail = []] = new URL(`http://[${address}]`).hostname
    .slice(1, -1)
    .split('::')
    .map((half) => half.split(':').filter(Boolean));
  const groups = [...head, ...Array<string>(8 - head.length - tail.length).fill('0'), ...tail];
  return groups.reduce((number, group) => (number << 16n) + BigInt(`0x${group}`), 0n);
}

/** Undefined for text that is neither an address nor a CIDR block. */
export function parseSpan(text: string): Span | undefined {
  const [, address = '', prefix] = /^([^/%]+)(?:\/(\d{1,3}))?$/.exec(text) ?? [];
  const width = isIPv4(address) ? 32 : isIPv6(address) ? 128 : 0;
  const free = BigInt(width - Number(prefix ?? width));
  if (width === 0 || free < 0n) return undefined;
  const first =
    (((width === 32 ? ipv4Number : ipv6Number)(address) >> free) << free) + (width === 32 ? 0n : IPV6_START);
  return [first, first + (1n << free) - 1n];
}

export function subtractSpans(spans: Span[], taken: Span[]): Span[] {
  return taken.reduce(
    (rest, [from, to]) =>
      rest.flatMap(([first, last]): Span[] => {
        if (to < first || from > last) return [[first, last]];
        const pieces: Span[] = [
          [first, from - 1n],
          [to + 1n, last],
        ];
        return pieces.filter(([start, end]) => start <= end);
      }),
    spans,
  );
}

function overlaps(spans: Span[], [from, to]: Span): boolean {
  return spans.some(([first, last]) => first <= to && from <= last);
}

export function admittedByAll(lists: readonly { admits: Span[] }[]): Span[] {
  return lists.reduce(
    (admitted, { admits }) => subtractSpans(admitted, subtractSpans(EVERY_ADDRESS, admits)),
    EVERY_ADDRESS,
  );
}

/** Names the addresses in `spans` by the entries of the lists that they come from. */
export function addressesInWords(spans: Span[], written: readonly string[]): string {
  const entries = unique(written).flatMap((text) => {
    const span = parseSpan(text);
    return span && overlaps(spans, span) ? [{ text, span }] : [];
  });
  const unnamed = subtractSpans(
    spans,
    entries.map(({ span }) => span),
  );
  if (unnamed.length > 0)
    return `addresses other than ${
      listInWords(
        without(
          unique(written),
          entries.map(({ text }) => text),
        ),
      ) || 'those listed'
    }`;
  return listInWords(
    entries.map(({ text, span }) => (subtractSpans([span], spans).length > 0 ? `part of ${text}` : text)),
  );
}
