import { stringify } from 'yaml';

/** One manifest as YAML. A null field is left out, so that a test can drop a default. */
export function manifest(kind, name, spec, metadata = {}) {
  const fields = Object.fromEntries(Object.entries(spec).filter(([, value]) => value !== null));
  const document = { apiVersion: 'gatehouse/v1', kind, metadata: { name, ...metadata }, spec: fields };
  return `---\n${stringify(document, { aliasDuplicateObjects: false })}`;
}

export const token = (name, spec = {}, metadata = {}) =>
  manifest('TokenPolicy', name, { target: 'tyk', access: [{ api: 'Orders' }], ...spec }, metadata);

export const restriction = (name, spec = {}, metadata = {}) => {
  const hours = spec.calendar ? {} : { timeZone: 'UTC', weekly: { 'mon-fri': '09:00-18:00' } };
  return manifest(
    'TimeRestriction',
    name,
    { target: 'gateway', proxy: 'Orders', action: 'allow', ...hours, ...spec },
    metadata,
  );
};

export const proxyPolicy = (name, policy, spec = {}, metadata = {}) =>
  manifest('ProxyPolicy', name, { target: 'gateway', proxy: 'Orders', ...spec, policy }, metadata);

export const schedule = (name, spec = {}, metadata = {}) => {
  const hours = spec.calendar ? {} : { weekly: { 'mon-fri': '09:00-18:00' } };
  return manifest('DoorSchedule', name, { target: 'hq', ...hours, ...spec }, metadata);
};

export const doorPolicy = (name, spec = {}, metadata = {}) =>
  manifest('DoorPolicy', name, { target: 'hq', schedule: 'Always Access', doors: ['Lab'], ...spec }, metadata);

export const calendar = (name, spec = {}) =>
  manifest('Calendar', name, { timeZone: 'Europe/Istanbul', weekly: { 'mon-fri': '09:00-18:00' }, ...spec });
