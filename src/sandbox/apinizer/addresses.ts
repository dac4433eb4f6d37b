import { BlockList, isIP } from 'node:net';
import { remember } from '../../common/collections.ts';

const matchers = new Map<string, (address: string) => boolean>();

/** An entry is an address, a CIDR block, `10.3.10.*` or `10.3.10.4-18`. Any other matches nothing. */
export function isListed(address: string, entries: string[]): boolean {
  return entries.some((entry) => remember(matchers, entry, () => matcherOf(entry))(address));
}

function matcherOf(entry: string): (address: string) => boolean {
  if (/[*-]/.test(entry)) return (address) => isIP(address) === 4 && fitsOctets(address.split('.'), entry.split('.'));
  const [network = '', bits] = entry.split('/');
  const block = new BlockList();
  try {
    if (bits) block.addSubnet(network, Number(bits), familyOf(network));
    else block.addAddress(network, familyOf(network));
  } catch {
    return () => false;
  }
  return (address) => familyOf(address) === familyOf(network) && block.check(address, familyOf(address));
}

function familyOf(address: string): 'ipv4' | 'ipv6' {
  return address.includes(':') ? 'ipv6' : 'ipv4';
}

function fitsOctets(octets: string[], patterns: string[]): boolean {
  const fits = (pattern: string, at: number): boolean => {
    const [low, high = low] = pattern.split('-');
    return pattern === '*' || (Number(low) <= Number(octets[at]) && Number(octets[at]) <= Number(high));
  };
  return patterns.length === 4 && patterns.every(fits);
}
