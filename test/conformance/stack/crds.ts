import * as fs from 'node:fs';
import * as path from 'node:path';
import { KubeApi } from './kube/api';
import { condition } from './kube/objects';
import { eventually } from './wait';
import { CRD_DIR } from '../../../scripts/crds';

const COLLECTION = '/apis/apiextensions.k8s.io/v1/customresourcedefinitions';

function definitions(): string[] {
  return fs.readdirSync(CRD_DIR, { recursive: true, encoding: 'utf8' })
    .filter((file) => file.endsWith('.yaml'))
    .flatMap((file) => fs.readFileSync(path.join(CRD_DIR, file), 'utf8').split(/^---$/m))
    .filter((document) => /^kind: CustomResourceDefinition$/m.test(document));
}

export async function installCrds(api: KubeApi): Promise<void> {
  await Promise.all(definitions().map(async (document) => {
    const created = await api.send('POST', COLLECTION, document, 'application/yaml');
    const { name } = created.body.metadata;
    await eventually(async () => {
      const { body } = await api.send('GET', `${COLLECTION}/${name}`);
      if (condition(body.status, 'Established')?.status !== 'True') {
        throw new Error(`the CRD ${name} is not established`);
      }
    });
  }));
}
