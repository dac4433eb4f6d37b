import { Refusal } from '../common/errors.ts';
import { registerSecret } from '../common/secrets.ts';
import type { Environment } from './contract.ts';

const SET_BY_RUNNER = 'The CI runner sets it; pass it on if Gatehouse runs in a container of its own.';

export function requiredVariable(env: Environment, name: string, fix = SET_BY_RUNNER): string {
  const value = env[name]?.trim();
  if (!value) throw new Refusal(`Commenting needs ${name}, which is not set.`, fix);
  return value;
}

export function addressVariable(env: Environment, name: string): string {
  const address = requiredVariable(env, name).replace(/\/+$/, '');
  if (!/^https?:\/\/[^@]+$/.test(address) || !URL.canParse(address)) {
    throw new Refusal(`${name} must be an http or https address without credentials.`);
  }
  return address;
}

export function tokenVariable(env: Environment, name: string, fix: string): string {
  const token = requiredVariable(env, name, fix);
  registerSecret(token);
  if (/[^!-~]/.test(token)) throw new Refusal(`${name} holds characters that no token has.`, fix);
  return token;
}
