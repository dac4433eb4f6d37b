import type { JsonObject } from '../../common/json.ts';
import type { Named, Secrets } from './state.ts';

export function namesOf({ id, name }: Named): { id: string; first_name: string; last_name: string } {
  const [first_name = '', ...rest] = name.split(' ');
  return { id, first_name, last_name: rest.join(' ') };
}

export function cardsOf({ id, cardToken }: Named & Secrets): JsonObject[] {
  return cardToken ? [{ id: id.slice(0, 6), token: cardToken }] : [];
}

export function pinOf({ pinHash }: Secrets): JsonObject | null {
  return pinHash ? { token: pinHash } : null;
}
