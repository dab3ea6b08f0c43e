// Runs before each test file, so that no test can emit an object that its CRD refuses.
import { Chart } from 'cdk8s';
import { assertValidAgainstCrd } from './crd-validation';

const { toJson } = Chart.prototype;

Chart.prototype.toJson = function () {
  const manifests = toJson.call(this);
  manifests.forEach(assertValidAgainstCrd);
  return manifests;
};
