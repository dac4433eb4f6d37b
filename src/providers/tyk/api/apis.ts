import { type JsonObject, listOf, objectOf, objectsOf, textOf } from '../../../common/json.ts';

export interface Api {
  id: string;
  /** As stored: a classic API's name ends in its categories. */
  name: string;
  isOas: boolean;
  orgId: string;
  isKeyless: boolean;
  /** Undefined where the definition does not say. */
  versions?: string[] | 'none';
  /** The ids of the policies that it hands to JWTs. */
  jwtPolicies: string[];
  /** A JWT may name any policy in a claim. */
  takesPolicyClaims: boolean;
}

function versionsIn({ not_versioned, versions }: JsonObject): Api['versions'] {
  if (not_versioned === true) return 'none';
  const names = Object.keys(objectOf(versions));
  return names.length > 0 ? names : undefined;
}

function jwtPoliciesIn(definition: JsonObject): string[] {
  const { jwt, oidc } = objectOf(definition.scopes);
  const maps = [
    definition.jwt_scope_to_policy_mapping,
    objectOf(jwt).scope_to_policy,
    objectOf(oidc).scope_to_policy,
    ...objectsOf(objectOf(definition.openid_options).providers).map(({ client_ids }) => client_ids),
  ];
  return [...listOf(definition.jwt_default_policies), ...maps.flatMap((map) => Object.values(objectOf(map)))].map(
    textOf,
  );
}

export function readApi(definition: JsonObject): Api {
  return {
    id: textOf(definition.api_id),
    name: textOf(definition.name),
    isOas: definition.is_oas === true,
    orgId: textOf(definition.org_id),
    isKeyless: definition.use_keyless === true,
    versions: versionsIn(objectOf(definition.version_data)),
    jwtPolicies: jwtPoliciesIn(definition),
    takesPolicyClaims: definition.enable_jwt === true && textOf(definition.jwt_policy_field_name) !== '',
  };
}
