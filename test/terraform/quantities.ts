/** Quantities, and how the API server writes them back. The conformance tests hold it to that. */
export const QUANTITIES = [
  ['1000m', '1'], ['1500m', '1500m'], ['0.5', '500m'], ['.25', '250m'], ['2000', '2k'], ['1001', '1001'], ['0m', '0'],
  ['1024Mi', '1Gi'], ['1536Mi', '1536Mi'], ['1.5Gi', '1536Mi'], ['0.5Ki', '512'], ['1048576Ki', '1Gi'], ['1000Mi', '1000Mi'], ['0.1Gi', '107374182400m'],
  ['1000M', '1G'], ['1.5G', '1500M'], ['1e3', '1e3'], ['12e2', '1200'], ['5e-1', '500e-3'],
];
