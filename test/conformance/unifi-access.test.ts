import { conformance } from './suite.ts';

conformance('unifi-access');
