import { conformance } from './suite.ts';

conformance('tyk-gateway', {
  'tykGateway.policySource=noPath': { at: 'create', says: /does not read back.*policy_path is set/ },
  'tykGateway.policySource=service': { at: 'create', says: /HTTP 500.*policy_source is/ },
  'tykGateway.policySource=rpc': { at: 'create', says: /HTTP 404/ },
});
