// The entry `cdk8s-tool-gateway/terraform`. The main entry never imports it, which keeps CDKTF optional.
export { TerraformManifests, type TerraformManifestsProps } from './terraform-manifests';
