import type { JsonObject } from '../../common/json.ts';
import type { TykHelpers } from './helpers.ts';
import type { TykKeyHelpers } from './key-helpers.ts';

/** The keys name `gold` and `trial` before those exist, and start to work once the example manifests are applied. */
export function addSamples({ addApi, addPolicy, addKey }: TykHelpers & TykKeyHelpers): void {
  addApi('Orders #shop');
  const { id, name } = addApi('Catalog');
  const access_rights: JsonObject = { [id]: { api_id: id, api_name: name, versions: ['Default'] } };
  addPolicy({ id: 'portal-free', name: 'Portal free tier', rate: 5, per: 1, quota_max: -1, access_rights });
  addKey({ alias: 'example-shop', apply_policies: ['gold'], hmac_string: 'sandbox-hmac-secret' });
  addKey({ alias: 'example-partner', apply_policies: ['gold', 'trial'], jwt_data: { secret: 'sandbox-jwt-secret' } });
  addKey({ alias: 'example-hobbyist', apply_policy_id: 'portal-free' });
  addKey({ alias: 'example-batch', rate: 1, per: 1, access_rights });
  addKey({ alias: 'expired-pilot', apply_policies: ['portal-free'], expires: Date.parse('2025-01-01') / 1000 });
}
