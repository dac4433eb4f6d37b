import type { JsonObject } from '../../common/json.ts';
import type { Placed } from '../../manifest/catalog.ts';
import type { Actual, Desired, Provider } from '../contract.ts';
import { declaredAccess } from './access/declared.ts';
import { compileTokenPolicy } from './manifest/compile.ts';
import type { TokenPolicySpec } from './manifest/schema.ts';
import type { Body } from './model.ts';

type TykProvider = Provider<Body, JsonObject>;

const common: Pick<TykProvider, 'kinds' | 'related' | 'concurrency' | 'resourceType' | 'declaredAccess'> = {
  kinds: ['TokenPolicy'],
  resourceType: 'api',
  concurrency: 16,
  // No policy refers to another.
  related: (edited) => edited,
  declaredAccess: (manifests, target) => declaredAccess(manifests as Placed<TokenPolicySpec>[], target),
};

function replacement({ alias }: Desired<Body>, actual: Actual<JsonObject>): string | undefined {
  if (alias === undefined || alias === actual.alias) return undefined;
  return `Its id changes, so every key that holds "${actual.alias}" loses the policy.`;
}

export const tykDashboard: TykProvider = {
  ...common,
  type: 'tyk-dashboard',
  tenantSetting: 'token',
  naming: {
    fold: (name) => name,
    isUnique: () => true,
    replacement(desired, actual, owned) {
      // A Dashboard without explicit ids dropped the one that we sent, and would drop it again.
      const wasDropped = owned?.memo?.id === desired.alias && actual.alias === actual.id;
      return wasDropped ? undefined : replacement(desired, actual);
    },
  },
  compile: (placed) => compileTokenPolicy(placed as Placed<TokenPolicySpec>, true),
  async connect(options) {
    const [{ connectTyk }, { dashboardClient }] = await Promise.all([
      import('./connection.ts'),
      import('./api/dashboard.ts'),
    ]);
    return connectTyk(dashboardClient(options), options);
  },
};

export const tykGateway: TykProvider = {
  ...common,
  type: 'tyk-gateway',
  tenantSetting: 'orgId',
  naming: { fold: (name) => name, isUnique: () => false, replacement },
  compile: (placed) => compileTokenPolicy(placed as Placed<TokenPolicySpec>, false),
  async connect(options) {
    const [{ connectTyk }, { gatewayClient }] = await Promise.all([
      import('./connection.ts'),
      import('./api/gateway.ts'),
    ]);
    return connectTyk(gatewayClient(options), options);
  },
};
